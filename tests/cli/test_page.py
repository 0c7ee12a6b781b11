"""The HTML report, in headless Chromium."""
import functools
import json
import signal

from page_case import MARKUP, PageTest
from support import FIXTURES, KIB, MIB, fixture, subject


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


@functools.cache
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


class Page(PageTest):
    def look(self, name):
        return self.show(scenes()[name])

    def test_format_1(self):
        page = self.look("ours")
        for section, words in {
            "headline": "Peak in use14.5 MiB",
            "timeline": "Heap 0, limited to 32 MiB",
            "map": "Blocks at the peak",
            "histogram": "up to 64 KiB",
            "contents": "sky",
            "leaks": "forgotten",
            "untouched": "largeIt is too large",
        }.items():
            self.assertIn(words, page["text"][section])
        self.assertEqual(page["limits"], 1)
        buffers, free = self.tab.probe("colours", "#map canvas", ["buffer", "free"])[-1]
        self.assertAlmostEqual(buffers, 1 / 16, delta=0.01)
        self.assertAlmostEqual(free, 9 / 16, delta=0.01)

    def test_a_dump_of_vma(self):
        """The fixture is what vmaBuildStatsString of VMA 3.2.1 gave for five resources on lavapipe."""
        page = self.look("vma")
        self.assertIn("Held41 MiB", page["text"]["headline"])
        self.assertIn("pool 0 - staging", page["text"]["map"])
        self.assertIn("caf\ufffd <b>menu</b>", page["text"]["contents"])
        self.assertIn("preferredLargeHeapBlockSize", page["text"]["advice"])
        self.assertEqual(self.tab.probe("point", "#map canvas", 0, 0),
                         ["terrain vertices", "1 MiB, buffer", "1,048,576 bytes at offset 0"])
        self.assertEqual(self.tab.probe("point", "#map canvas", 0.5, 0), ["Free", "28.7 MiB"])
        self.assertNotIn("timeline", page["text"])

    def test_other_allocators_pages_say_only_what_their_dumps_do(self):
        for name, present, absent in [
            ("vma-2", ["a dump of VMA 2", "shadow map18 MiB88%", "pool 7 - uniforms"], ["Vulkan"]),
            ("vma-virtual", ["A virtual block", "24 KiB38% of the block"], ["driver", "Heap", "GPU"]),
            ("d3d12ma", ["a dump of D3D12MA", "back buffertexture8 MiB", "HeapBudgetHeld"], ["VMA"]),
        ]:
            text = " ".join(self.show((FIXTURES / f"{name}.json").read_bytes())["text"].values())
            self.assertEqual([words for words in present + absent if words in text], present, text)

    def test_a_dump_without_a_map_still_shows_its_waste(self):
        dump = fixture("vma-3.json")
        del dump["DefaultPools"], dump["CustomPools"]
        text = self.show(dump)["text"]
        self.assertIn("is held but not used", text["advice"])
        self.assertIn("without the detailed map", text["map"])
        self.assertNotIn("contents", text)

    def test_names_stay_text(self):
        page = self.look("markup")
        self.assertEqual(page["title"], f"GPU memory of {MARKUP}")
        self.assertEqual(self.tab.probe("point", "#map canvas", 0, 0)[0], MARKUP + "\ufffd" * 6)
        for section in ["contents", "leaks", "untouched", "advice"]:
            self.assertIn(MARKUP, page["text"][section])

    def test_100000_allocations_need_few_elements_and_each_can_be_reached(self):
        page = self.look("crowd")
        self.assertIn("100,000 allocations", page["text"]["map"])
        self.assertLess(page["elements"], 500)
        for _ in range(3):
            self.tab.probe("point", "#map canvas", 1, 1, "click")
        self.assertEqual(self.tab.probe("point", "#map canvas", 1, 1)[:2], ["n99999", "1 KiB, buffer"])
        self.assertEqual(self.tab.probe("rows", ".totals tr")[1][:3], ["n#", "100,000", "97.7 MiB"])

    def test_advice_fits_and_its_lines_are_valid_config(self):
        expected = {"ours": ["report_leaks"],
                    "sparse": ["heap_limits", "block_size", "pools", "report_leaks"],
                    "gaps": ["auto_defragment", "report_leaks"]}
        for name, keys in expected.items():
            self.assertEqual(list(self.advised_config(self.look(name))), keys)

    def test_advice_on_a_failure_has_only_what_can_help(self):
        for name, (_, settings) in REMEDIES.items():
            self.assertEqual(self.advised_config(self.look(name)), settings, name)

    def test_a_crash_for_lack_of_memory(self):
        self.tool("run", "--limit", "64MiB", "--report", "crash.html",
                  *subject(f"open allocate 65 {MIB} raise {signal.SIGABRT:d}"), status=-signal.SIGABRT)
        page = self.open("crash.html")
        for section, words in {
            "header": "Killed by SIGABRT",
            "headline": "Peak in use64 MiB",
            "advice": "1 MiB was asked of heap 0, whose limit is 64 MiB",
            "failures": "limit1 MiB0, type 064 MiB64 MiBno more allocations",
            "map": "Blocks at the failure",
        }.items():
            self.assertIn(words, page["text"][section])

    def test_several_processes_what_survived_what_spilled_and_what_is_older(self):
        page = self.look("several")
        self.assertEqual(page["title"], "GPU memory of Game")
        for section, words in {"header": "saved 1.5 s before the end", "headline": "and survivedSpilled8 MiB",
                               "advice": "survived the failure", "overview": MARKUP}.items():
            self.assertIn(words, page["text"][section])
        self.tab.probe("press", "#overview", f"{MARKUP} on {MARKUP}")
        self.assertEqual(self.tab.probe("look")["title"], f"GPU memory of {MARKUP}")

    def test_spilled_buffers_that_moved_back_or_could(self):
        dump = failed("fragmentation", 4 * MIB, auto_defragment="off")
        extras = dump["General"]["VmaLayer"]
        extras["Device"]["Total"].update(AllocationsSpilled=5, SpilledBytes=20 * MIB)
        page = self.show(dump)
        self.assertIn("can move spilled buffers back", page["text"]["advice"])
        self.assertEqual(page["config"], ['"auto_defragment": true'])

        extras["Settings"]["auto_defragment"] = "on"
        extras["Defragmentation"] = {"MovedAllocations": 3, "MovedBytes": 12 * MIB, "ReleasedBytes": 0,
                                     "ReturnedAllocations": 3, "ReturnedBytes": 12 * MIB, "Pinned": {}}
        text = self.show(dump)["text"]
        self.assertIn("Spilled20 MiB5 allocations; 12 MiB moved back", text["headline"])
        for section in ["advice", "defragmentation"]:
            self.assertIn("3 spilled allocations (12 MiB) moved back", text[section])

    def test_defragmentation(self):
        text = self.look("gaps")["text"]["defragmentation"]
        self.assertIn("Moved 7 allocations (7 MiB)", text)
        self.assertIn("mappedThe program has it mapped.22 MiB", text)
