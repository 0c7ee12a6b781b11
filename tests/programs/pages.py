"""The reports of real programs. compare.py writes them, and this script checks them in Chromium.

Those are two steps because the programs run in the Debian 13 root, which has no browser.
Usage: pages.py DIRECTORY [--only-present]
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "cli"))
from browser import open_tab  # noqa: E402

# The gaps between resources take some pixels.
PIXEL_TOLERANCE = 0.08


def page_write(name, program, display):
    prefix = Path(os.environ["VMA_TEST_PREFIX"])
    page = prefix.parent / "pages" / f"{name}.html"
    page.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        # Without DXVK_DEBUG, DXVK keeps the program's names to itself.
        environment = {**os.environ, **program.environment, "DXVK_DEBUG": "markers",
                       "DISPLAY": display.name, "XDG_RUNTIME_DIR": scratch}
        environment.pop("WAYLAND_DISPLAY", None)
        command = [word.replace("{out}", f"{scratch}/out.png") for word in program.command]
        subprocess.run([prefix / "bin" / "vma-layer", "run", "--wait", "--report", page, "--", *command],
                       env=environment, cwd=scratch, timeout=200, check=True)


def chunks_check(tab):
    """Each chunk must be painted as full as its text says. Returns their sizes in MiB."""
    tab.evaluate("probe.all('#chunks .more').forEach(button => button.click()), probe.painted()")
    texts = tab.probe("texts", "#chunks .block")
    assert texts, "the page shows no chunks"
    sizes = []
    for text, rest in zip(texts, tab.probe("colours", "#chunks canvas", ["spanning", "unused"])):
        found = re.search(r": ([\d.]+) MiB(?:At least )?[<>]?(\d+)% full, \d+ resource", text)
        assert found, text
        assert abs(int(found[2]) / 100 + sum(rest) - 1) < PIXEL_TOLERANCE, (text, rest)
        sizes.append(float(found[1]))
    return sizes


def dxvk_check(tab):
    """Each of d3d11.c's tiles is a texture of 1 MiB. How many are live at the peak is up to DXVK."""
    sizes = chunks_check(tab)
    assert "spanning buffer" in tab.probe("texts", "#chunks .legend span")
    [(_, count, size, *_)] = [row for row in tab.probe("rows", ".totals tr") if row[0].startswith("tile_#")]
    assert int(count) >= 16 and size == f"{count} MiB", (count, size)

    tab.probe("search", "tile_")
    rows = tab.probe("rows", ".rows .row")
    assert rows
    for name, *facts in rows:
        assert re.match(r"tile_\d+", name), name
        assert facts[:3] == ["texture", "R8G8B8A8_UNORM", "512\u00d7512"], facts
    shares = [share for share, in tab.probe("colours", "#chunks canvas", ["texture"])]
    painted = sum(share * size for share, size in zip(shares, sizes))
    assert abs(painted / int(count) - 1) < PIXEL_TOLERANCE, f"{painted} MiB is painted for {count} tiles"
    fullest = f"#chunks .block:nth-child({shares.index(max(shares)) + 1}) canvas"
    assert any(tab.probe("point", fullest, step / 10, 0)[0].startswith("tile_") for step in range(10))


def qt_check(tab):
    """scene.qml takes a fifth of the first block of Qt's VMA."""
    assert 32 in chunks_check(tab)
    kinds = set(tab.probe("texts", "#timeline .legend span"))
    assert {"render target", "depth image", "index buffer"} <= kinds, kinds
    assert '"take_over": true' in tab.probe("look")["config"]


CHECKS = {"dxvk": dxvk_check, "qt": qt_check}


def main(directory, only_present=False):
    with open_tab() as tab:
        for name, check in CHECKS.items():
            page = Path(directory, f"{name}.html")
            if only_present and not page.exists():
                print(f"SKIPPED {page}: no test wrote it")
                continue
            assert page.exists(), f"no test wrote {page}"
            tab.open(page)
            check(tab)
            print(f"{page}: ok")


if __name__ == "__main__":
    main(sys.argv[1], "--only-present" in sys.argv)
