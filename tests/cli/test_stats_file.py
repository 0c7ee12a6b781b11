"""stats_file and report_leaks, without the launcher."""
import os
from pathlib import Path

from dump_rules import allocations, check_dump
from support import KIB, MIB, SCENE, SCENE_CONFIG, ToolTest, extras, fixture, subject

ON = {"VMA_LAYER_ENABLE": "1"}
STATS = {**ON, "VMA_LAYER_STATS_FILE": "s.json"}


def member_paths(value, path=""):
    if isinstance(value, dict) and not path.endswith("Untouched"):
        return {found for key, member in value.items() for found in member_paths(member, f"{path}.{key}")}
    if isinstance(value, list):
        return {found for member in value for found in member_paths(member, path)}
    return {f"{path}: {type(value).__name__}"}


class StatsTest(ToolTest):
    def stats(self, steps, *more, env=None):
        done = self.execute(*subject(steps, *more), env={**STATS, **(env or {})})
        self.assertEqual(done.stdout, "")
        return check_dump(self.read("s.json"))


class Contents(StatsTest):
    def test_a_scene(self):
        dump = self.stats(SCENE, env={"VMA_LAYER_CONFIG": self.write("c.json", SCENE_CONFIG)})
        layer = extras(dump)
        total = layer["Device"]["Total"]
        self.assertEqual(total["AllocationsRequested"], 10)
        self.assertEqual(total["AllocationsPooled"] + sum(total["Untouched"].values()), 10)
        self.assertEqual(layer["Process"]["Untouched"], total["Untouched"])
        self.assertGreaterEqual(total["PeakLiveBytes"], 14.5 * MIB)
        self.assertEqual(layer["Device"]["Heaps"][0]["LimitBytes"], 32 * MIB)
        self.assertIn("small", [pool.get("Name") for pool in layer["Device"]["Pools"]])

        self.assertEqual(layer["Map"]["Moment"], "peak")
        self.assertEqual(dump["Total"]["AllocationBytes"], total["PeakLiveBytes"])
        kinds = {each["Name"]: each["Type"] for each in allocations(dump) if "Name" in each}
        self.assertEqual(kinds, {"forgotten": "BUFFER", "sky": "IMAGE_OPTIMAL", "terrain": "BUFFER"})

        self.assertEqual(layer["Device"]["State"], "destroyed")
        self.assertEqual((layer["Leaks"]["Allocations"], layer["Leaks"]["Bytes"]), (1, 64 * KIB))
        self.assertEqual(layer["Leaks"]["Largest"][0]["Name"], "forgotten")

        for series in layer["Timeline"]["Heaps"]:
            heap = layer["Device"]["Heaps"][series["Heap"]]
            self.assertEqual(max(series["LiveBytes"]), heap["PeakLiveBytes"])
            self.assertEqual(max(series["HeldBytes"]), heap["PeakHeldBytes"])

        released = check_dump(fixture("format-1.json"))
        self.assertLessEqual(member_paths(extras(released)), member_paths(layer))

    def test_the_map_stays_near_a_peak_that_keeps_growing(self):
        dump = self.stats("open " + "allocate 21 1000 free 1 " * 500 + "free 10000 close")
        self.assertEqual(extras(dump)["Process"]["PeakLiveBytes"], 10001 * 1000)
        self.assertGreaterEqual(dump["Total"]["AllocationCount"], 10001 * 32 // 33)

    def test_failures_are_counted(self):
        dump = self.stats(f"open allocate 3 {3 * MIB} free 1 close", env={"VMA_LAYER_HEAP_LIMITS": "0=4MiB"})
        process = extras(dump)["Process"]
        self.assertEqual((process["AllocationsRequested"], process["AllocationsFailed"]), (3, 2))


class Files(StatsTest):
    def test_names_are_valid_json_whatever_their_bytes(self):
        dump = self.stats("open buffer 64", b'"\\\n<b>\xc3\xa9\xff\xed\xa0\x80', "free", "1", "close")
        self.assertEqual(allocations(dump)[0]["Name"], '"\\\n<b>\u00e9' + "\ufffd" * 4)

    def test_placeholders_and_a_change_of_directory(self):
        (self.scratch / "away").mkdir()
        program = self.start(*subject("open chdir away close"),
                             env={**ON, "VMA_LAYER_STATS_FILE": "%e-%p-%%-%x%"})
        self.assertEqual(program.wait(), 0)
        name = f"{Path(subject('')[0]).name}-{program.pid}-%-%x%"
        self.assertEqual(sorted(os.listdir(self.scratch)), sorted(["away", name]))
        self.assertEqual(extras(self.read(name))["Program"]["ProcessId"], program.pid)

    def test_a_reader_of_the_old_file_never_sees_the_new(self):
        with self.write("s.json", b"old").open("rb") as old:
            self.stats("open close")
            self.assertEqual(old.read(), b"old")
        self.assertEqual(os.listdir(self.scratch), ["s.json"])

    def test_100000_allocations(self):
        dump = self.stats("open allocate 100000 256 free 100000 close")
        self.assertEqual(len(allocations(dump)), 100000)

    def test_exit_without_destroying_the_device(self):
        layer = extras(self.stats("open allocate 5 1000"))
        self.assertEqual((layer["Device"]["State"], layer["Leaks"]["Allocations"]), ("exited", 5))
        self.assertEqual(layer["Process"]["LeakedAllocations"], 0)

    def test_the_largest_of_several_devices_is_featured(self):
        layer = extras(self.stats(f"open allocate 1 100 open allocate 2 {8 * MIB} free 2 close free 1 close "
                                  "open allocate 4 100"))
        device = layer["Device"]
        self.assertEqual((device["Number"], device["Total"]["AllocationsRequested"]), (2, 2))
        process = layer["Process"]
        self.assertEqual((process["Devices"], process["AllocationsRequested"]), (3, 7))
        self.assertEqual(process["PeakLiveBytes"], 16 * MIB)

    def test_the_child_of_a_fork_writes_nothing(self):
        # The first device has the driver register its exit handlers, and the second has the layer do so.
        program = self.start(*subject("open limit-exit setenv VMA_LAYER_STATS_FILE s.json "
                                      "open allocate 1 100 fork wait free 1 close close"), env=ON)
        self.assertEqual(program.stdout.readline(), f"{program.pid}\n")
        self.assertEqual(os.listdir(self.scratch), [])
        program.communicate("\n")
        self.assertEqual(extras(self.read("s.json"))["Process"]["AllocationsRequested"], 1)

    def test_a_path_that_cannot_be_written_is_only_a_warning(self):
        os.mkfifo(self.scratch / "pipe")
        for path, cause in [("absent/s.json", "No such file"), ("pipe", "not a regular file")]:
            done = self.execute(*subject("open close"), env={**ON, "VMA_LAYER_STATS_FILE": path})
            self.assertRegex(done.stderr, f"stats_file: cannot write .*{path}: .*{cause}")
        self.assertTrue((self.scratch / "pipe").is_fifo())

    def test_leaks_are_logged_only_when_asked(self):
        steps = subject("open buffer 4096 lost leak allocate 40 10 close")
        self.assertNotIn("leak", self.execute(*steps, env=ON).stderr)
        log = self.execute(*steps, env={**ON, "VMA_LAYER_REPORT_LEAKS": 1}).stderr
        self.assertIn("41 allocations leaked, 4496 bytes in all\n"
                      "vma-layer: warning: leak: 4096 bytes, memory type 0, buffer: lost\n", log)
        self.assertIn("and 9 more", log)
