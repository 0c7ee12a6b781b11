"""Times the report's page in Chromium, with 100,000 live resources. Usage: page.py TOOL"""
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "cli"))
from browser import open_tab  # noqa: E402
from tracked_dump import crowded_dump  # noqa: E402

RESOURCES = 100_000
ROUNDS = 5
LOADS = {"an allocation each": 1, "1,000 in each allocation": 1000}

# In this order. Each is timed until the next frame has been painted.
ACTIONS = {
    "sort by name": ("press", ".list", "Name"),
    "search": ("search", "bcd_"),
    "clear the search": ("search", ""),
    "scroll the list": ("scrollList", 0.5),
    "totals by call site": ("press", "#contents", "By call site"),
    "flame graph": ("press", "#contents", "Flame graph"),
    "point at the map": ("point", "#map canvas", 0.5, 0.5),
    "zoom the map": ("point", "#map canvas", 0.5, 0.5, "click"),
    "click the timeline": ("point", "#timeline svg", 0.5, 0.5, "click"),
    "back to the peak": ("press", "#contents", "At the peak"),
}


def measure(tab, page):
    tab.call("Performance.enable", timeDomain="threadTicks")
    start = time.perf_counter()
    tab.open(page)
    times = {"open": time.perf_counter() - start}
    metrics = {each["name"]: each["value"] for each in tab.call("Performance.getMetrics")["metrics"]}
    times["open, in CPU time of the page's thread"] = metrics["TaskDuration"]
    assert f"{RESOURCES:,} listed" in tab.probe("look")["text"]["contents"]
    for name, action in ACTIONS.items():
        start = time.perf_counter()
        tab.probe(*action)
        tab.probe("painted")
        times[name] = time.perf_counter() - start
    return times


def main(tool):
    columns = []
    with tempfile.TemporaryDirectory() as scratch:
        dump, page = Path(scratch, "dump.json"), Path(scratch, "page.html")
        for per_allocation in LOADS.values():
            dump.write_text(json.dumps(crowded_dump(RESOURCES, per_allocation)))
            subprocess.run([tool, "report", dump, "-o", page], check=True)
            rounds = []
            for _ in range(ROUNDS):
                with open_tab() as tab:
                    rounds.append(measure(tab, page))
            columns.append({name: statistics.median(each[name] for each in rounds) for name in rounds[0]})
    print(f"\n| ms, with {RESOURCES:,} resources | {' | '.join(LOADS)} |\n|---|{'--:|' * len(LOADS)}")
    for name in columns[0]:
        print(f"| {name} |", *(f"{1000 * column[name]:,.0f} |" for column in columns))


if __name__ == "__main__":
    main(*sys.argv[1:])
