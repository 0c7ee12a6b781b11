"""The HTML report, in headless Chromium."""
import html
import json
import os
import re
import shutil
import signal
from pathlib import Path
from typing import Any

from support import FIXTURES, KIB, MIB, ToolTest, fixture, subject

MARKUP = '</script><img src=x onerror="document.title=1"><!--'


def with_one_block(dump, size, ranges):
    """`ranges` are (size, name), or (size, None) for a gap."""
    entries, offset = [], 0
    for length, name in ranges:
        kind = {"Type": "FREE"} if name is None else {"Type": "BUFFER", "Name": name}
        entries.append({"Offset": offset, "Size": length, **kind})
        offset += length
    if offset < size:
        entries.append({"Offset": offset, "Size": size - offset, "Type": "FREE"})
    live = [length for length, name in ranges if name is not None]
    block = {"TotalBytes": size, "UnusedBytes": size - sum(live), "Allocations": len(live),
             "Suballocations": entries}
    dump.update(DefaultPools={"Type 0": {"Blocks": {"0": block}}}, CustomPools={})
    dump["Total"].update(BlockCount=1, BlockBytes=size, AllocationCount=len(live), AllocationBytes=sum(live))
    return dump


def failed(cause, size, limit=None, host_heap=False, **settings):
    """The fixture's heap has 1 GiB here, of which 128 MiB are held and 32 MiB are live."""
    dump = with_one_block(fixture("format-1.json"), 128 * MIB, [(MIB, "kept"), (3 * MIB, None)] * 32)
    dump["MemoryInfo"]["Heap 0"]["Size"] = 1024 * MIB
    extras = dump["General"]["VmaLayer"]
    del extras["Leaks"], extras["Device"]["Heaps"][0]["LimitBytes"]
    limits = {"LimitBytes": limit} if limit else {}
    extras["Device"]["Heaps"][0].update(limits)
    if host_heap:
        dump["MemoryInfo"]["Heap 1"] = {**dump["MemoryInfo"]["Heap 0"], "Flags": []}
        extras["Device"]["Heaps"].append({"Heap": 1, "PeakHeldBytes": 0, "LimitBytes": 512 * MIB})
    failure = {"Number": 1, "Milliseconds": 40, "Cause": cause, "Size": size, "MemoryType": 0, "Heap": 0,
               "LiveAllocations": 32, "LiveBytes": 32 * MIB, "HeldBytes": 128 * MIB, "AllocationsAfter": 0}
    extras["Device"]["Total"]["AllocationsFailed"] = 1
    extras.update(Failures={"Count": 1, "Survived": 0, "Causes": {cause: 1}, "List": [{**failure, **limits}]},
                  Settings={"overflow_to_host": "off", "auto_defragment": "unsupported", **settings},
                  Ending={"Kind": "signal", "Signal": "SIGSEGV"})
    return dump


def under_vram(dump):
    extras = dump["General"]["VmaLayer"]
    extras["Device"]["VramLimitBytes"] = extras["Device"]["Heaps"][0]["LimitBytes"]
    extras["Failures"]["List"][0].update(VramLimitBytes=extras["Device"]["VramLimitBytes"],
                                         VramHeldBytes=199 * MIB)
    return dump


# Each dump, and the only settings that can help it.
REMEDIES = {
    "limit": (failed("limit", 100 * MIB, 128 * MIB), {"heap_limits": {"0": "342MiB"}}),
    "two_heaps": (failed("limit", 300 * MIB, 128 * MIB, host_heap=True),
                  {"heap_limits": {"0": "642MiB", "1": "512MiB"}, "overflow_to_host": True}),
    "whole_heap": (failed("limit", 800 * MIB, 128 * MIB, host_heap=True),
                   {"heap_limits": {"0": "100%", "1": "512MiB"}}),
    "vram": (under_vram(failed("limit", 3 * MIB, 200 * MIB)), {"heap_limits": {"vram": "303MiB"}}),
    "injected": (failed("injected", MIB, 128 * MIB, host_heap=True), {}),
    "beyond": (failed("limit", 2048 * MIB, 128 * MIB), {}),
    "driver": (failed("driver", 100 * MIB, 512 * MIB), {}),
    "overflowing": (failed("driver", 100 * MIB, host_heap=True, overflow_to_host="on"), {}),
    "count": (failed("count", MIB, 512 * MIB, host_heap=True), {}),
    "fragmented": (failed("fragmentation", 4 * MIB, auto_defragment="off"), {"auto_defragment": True}),
    "not_sparse": (failed("fragmentation", 4 * MIB), {}),
}


def scenes():
    crowd = with_one_block(fixture("format-1.json"), 100000 * KIB, [(KIB, f"n{i}") for i in range(100000)])

    markup = with_one_block(fixture("format-1.json"), MIB, [(MIB, MARKUP + "BYTES")])
    markup["General"]["GPU"] = markup["General"]["VmaLayer"]["Program"]["Executable"] = MARKUP
    markup["General"]["VmaLayer"]["Leaks"]["Largest"][0]["Name"] = MARKUP
    markup["General"]["VmaLayer"]["Device"]["Total"]["Untouched"] = {MARKUP: 10**6}

    sparse = with_one_block(fixture("format-1.json"), 256 * MIB, [(MIB, "only")])
    extras = sparse["General"]["VmaLayer"]
    extras["Device"]["Total"].update(DriverAllocations=500, AllocationsFailed=3)
    extras["Device"]["Heaps"][0].update(LimitBytes=256 * MIB, PeakHeldBytes=256 * MIB)

    gaps = with_one_block(fixture("format-1.json"), 128 * MIB, [(MIB, "kept"), (3 * MIB, None)] * 32)
    extras = gaps["General"]["VmaLayer"]
    extras["Device"]["Total"]["AllocationsFailed"] = 1
    extras["Device"]["Heaps"][0].pop("LimitBytes")
    extras["Defragmentation"] = {"MovedAllocations": 7, "MovedBytes": 7 * MIB, "ReleasedBytes": 64 * MIB,
                                 "Pinned": {"mapped": {"Allocations": 2, "Bytes": 2 * MIB}}}

    several = failed("limit", MIB, 128 * MIB)
    extras = several["General"]["VmaLayer"]
    extras["Failures"]["Survived"] = extras["Failures"]["List"][0]["AllocationsAfter"] = 1
    extras["Device"].update(Milliseconds=2000, SavedMilliseconds=500)
    extras["Device"]["Total"].update(AllocationsSpilled=2, SpilledBytes=8 * MIB)
    extras["Program"]["Name"] = "Game"
    extras["Others"] = [markup]
    return {
        **{name: dump for name, (dump, _) in REMEDIES.items()},
        "several": several,
        "ours": (FIXTURES / "format-1.json").read_bytes(),
        "vma": (FIXTURES / "vma-3.json").read_bytes(),
        "markup": json.dumps(markup).encode().replace(b"BYTES", b"\xff\xc0\xaf\xed\xa0\x80"),
        "crowd": crowd,
        "sparse": sparse,
        "gaps": gaps,
    }


class Page(ToolTest):
    seen: dict[str, Any] = {}

    def setUp(self):
        super().setUp()
        browser = shutil.which(os.environ.get("VMA_TEST_BROWSER", "chromium"))
        if not browser:
            self.skip_loudly("Chromium is not installed")
        if not self.seen:
            self.seen.update(self.browse(browser))

    def browse(self, browser):
        """Starts the browser once, with each report in a frame, and returns what probe.js saw in them."""
        dumps = scenes()
        for name, dump in dumps.items():
            self.tool("report", self.write(f"{name}.json", dump), "-o", f"{name}.html")
        self.tool("run", "--limit", "64MiB", "--report", "crash.html",
                  *subject(f"open allocate 65 {MIB} raise {signal.SIGABRT:d}"), status=-signal.SIGABRT)
        frames = "".join(f'<iframe name="{name}" src="{name}.html" width="1200" height="900"></iframe>'
                         for name in [*dumps, "crash"])
        probe = (Path(__file__).parent / "probe.js").read_text()
        page = self.write("all.html", f'<meta charset="utf-8">{frames}<script>{probe}</script>'.encode())
        flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
                 "--disable-background-networking", "--disable-component-update",
                 f"--user-data-dir={self.scratch}/profile",
                 "--host-resolver-rules=MAP * ~NOTFOUND", "--allow-file-access-from-files", "--dump-dom"]
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        dom = self.execute(browser, *flags, page.as_uri(), env={"XDG_DATA_DIRS": None}).stdout
        return json.loads(html.unescape(re.findall("<output>(.*)</output>", dom, re.S)[0]))

    def test_every_page_is_drawn_and_needs_nothing_else(self):
        for name, page in self.seen.items():
            self.assertNotIn("failure", page["text"], name)
            self.assertNotRegex(" ".join(page["text"].values()), "NaN|undefined", name)
            self.assertEqual(page["foreign"], 0, name)
            self.assertGreater(page["colours"], 1 if name in ("ours", "vma", "sparse", "gaps") else 0, name)

    def test_format_1(self):
        page = self.seen["ours"]
        for section, words in {
            "headline": "Peak in use14.5 MiB",
            "timeline": "Heap 0, limited to 32 MiB",
            "map": "Blocks at the peak",
            "histogram": "up to 64 KiB",
            "largest": "sky",
            "leaks": "forgotten",
            "untouched": "largeIt is too large",
        }.items():
            self.assertIn(words, page["text"][section])
        self.assertEqual(page["limits"], 1)

    def test_a_dump_of_vma(self):
        """The fixture is what vmaBuildStatsString of VMA 3.2.1 gave for five resources on lavapipe."""
        page = self.seen["vma"]
        self.assertIn("Held41 MiB", page["text"]["headline"])
        self.assertIn("pool 0 - staging", page["text"]["map"])
        self.assertIn("caf\ufffd <b>menu</b>", page["text"]["largest"])
        self.assertIn("preferredLargeHeapBlockSize", page["text"]["advice"])
        self.assertEqual(page["hover"][0],
                         ["terrain vertices", "1 MiB, buffer", "1,048,576 bytes at offset 0"])
        self.assertEqual(page["hover"][1], ["Free", "28.7 MiB"])
        self.assertNotIn("timeline", page["text"])

    def test_names_stay_text(self):
        page = self.seen["markup"]
        self.assertEqual(page["title"], f"GPU memory of {MARKUP}")
        self.assertEqual(page["hover"][0][0], MARKUP + "\ufffd" * 6)
        for section in ["largest", "leaks", "untouched", "advice"]:
            self.assertIn(MARKUP, page["text"][section])

    def test_100000_allocations_need_few_elements_and_each_can_be_reached(self):
        page = self.seen["crowd"]
        self.assertIn("100,000 allocations", page["text"]["map"])
        self.assertLess(page["elements"], 500)
        self.assertEqual(page["zoomed"][:2], ["n99999", "1 KiB, buffer"])

    def test_advice_fits_and_its_lines_are_valid_config(self):
        expected = {"ours": ["report_leaks"],
                    "sparse": ["heap_limits", "block_size", "pools", "report_leaks"],
                    "gaps": ["auto_defragment", "report_leaks"]}
        for name, keys in expected.items():
            config = "{" + ",".join(self.seen[name]["config"]) + "}"
            self.assertEqual(list(json.loads(config)), keys)
            self.assertEqual(self.tool("check", self.write("c.json", config.encode())).stderr, "")

    def test_advice_on_a_failure_has_only_what_can_help(self):
        for name, (_, settings) in REMEDIES.items():
            config = "{" + ",".join(self.seen[name]["config"]) + "}"
            self.assertEqual(json.loads(config), settings, name)
            self.assertEqual(self.tool("check", self.write("c.json", config.encode())).stderr, "")

    def test_a_crash_for_lack_of_memory(self):
        for section, words in {
            "header": "Killed by SIGABRT",
            "headline": "Peak in use64 MiB",
            "advice": "1 MiB was asked of heap 0, whose limit is 64 MiB",
            "failures": "limit1 MiB0, type 064 MiB64 MiBno more allocations",
            "map": "Blocks at the failure",
        }.items():
            self.assertIn(words, self.seen["crash"]["text"][section])

    def test_several_processes_what_survived_what_spilled_and_what_is_older(self):
        page = self.seen["several"]
        self.assertEqual((page["title"], page["other"]), ("GPU memory of Game", f"GPU memory of {MARKUP}"))
        for section, words in {"header": "saved 1.5 s before the end", "headline": "and survivedSpilled8 MiB",
                               "advice": "survived the failure", "overview": MARKUP}.items():
            self.assertIn(words, page["text"][section])

    def test_defragmentation(self):
        text = self.seen["gaps"]["text"]["defragmentation"]
        self.assertIn("Moved 7 allocations (7 MiB)", text)
        self.assertIn("mappedThe program has it mapped.22 MiB", text)
