"""vma-layer trace, read by the rules of Perfetto's importer of JSON."""
import copy
import json
from typing import Any

from support import FIXTURES, KIB, MIB, ToolTest, extras, fixture, leaky, subject, with_groups


class Trace(ToolTest):
    def events(self, path):
        text = self.tool("trace", path).stdout
        self.assertRegex(text, r'^{\s*"traceEvents"')  # by which the format is known
        events = json.loads(text)["traceEvents"]
        for event in events:
            self.assertEqual([type(event[key]) for key in ["name", "ts", "pid", "tid"]], [str, int, int, int])
            self.assertIn(event["ph"], ["M", "C", "i", "b", "e"])
            self.assertEqual("id" in event, event["ph"] in "be")
            if event["ph"] == "C":
                self.assertEqual([type(value) for value in event["args"].values()], [int])
        return events

    def counters(self, path):
        """Each track's microseconds and values, under the name that Perfetto gives it."""
        tracks: dict[str, list[Any]] = {}
        for event in self.events(path):
            for unit, value in event["args"].items() if event["ph"] == "C" else []:
                tracks.setdefault(f"{event['name']} {unit}", []).append((event["ts"], value))
        return tracks

    def test_every_sample_of_a_heap_can_be_read_back(self):
        timeline = extras(fixture("format-1.json"))["Timeline"]
        tracks = self.counters(FIXTURES / "format-1.json")
        for track, member in [("heap 0: bytes in use", "LiveBytes"), ("heap 0: bytes held", "HeldBytes")]:
            for sample, value in enumerate(timeline["Heaps"][0][member]):
                time = 1000 * sample * timeline["IntervalMilliseconds"]
                self.assertEqual([level for start, level in tracks[track] if start <= time][-1], value)
        self.assertEqual(tracks["heap 0: limit in bytes"], [(0, 32 * MIB)])

    def test_names_frames_and_growth(self):
        name = 'a"\\\n\x1b'
        larger = [(f"b{i}", 1, 99, "") for i in range(20)]
        dump = with_groups([(name, 1, 1, "f:7"), (name, 1, 1, ""), *larger])
        resources = extras(dump)["Resources"]
        for group in resources["Groups"]:
            group["History"] = [1, 1, 10]
        resources["Groups"][0].update(History=[0, 1, 1, 2, 2, 5],
                                      Growth={"FromMilliseconds": 4, "ToMilliseconds": 12, "Bytes": 4})
        resources.update(Growing=[0],
                         Timeline={"IntervalMilliseconds": 4, "Frames": [0, 3, 3, 9], "Kinds": {}})
        tracks = self.counters(self.write("d.json", dump))
        self.assertEqual(tracks[f"name {name}: bytes"], [(0, 1), (4000, 11), (8000, 15), (12000, 15)])
        self.assertEqual(tracks["frames: count"], [(0, 0), (4000, 3), (12000, 9)])
        self.assertEqual(len([track for track in tracks if track.startswith("name b")]), 16)
        begin, end = [event for event in self.events("d.json") if "id" in event]
        self.assertEqual((begin["ph"], begin["ts"], end["ph"], end["ts"]), ("b", 4000, "e", 12000))
        self.assertEqual((begin["id"], begin["name"]), (end["id"], f"steady growth: {name}"))
        self.assertEqual(begin["args"], {"bytes": 4, "call site": "f (game.c:7)\n"})

    def test_a_real_run(self):
        self.tool("run", "--stats", "s.json", "--", *leaky(20))
        tracks = self.counters("s.json")
        self.assertEqual(max(value for _, value in tracks["kind vertex: bytes"]), 80 * MIB)
        self.assertLessEqual(tracks["name particles (leaked each frame): bytes"][-1][1], 20 * 64 * KIB)

    def test_failures_are_marked(self):
        self.tool("run", "--limit", "4MiB", "--stats", "s.json", "--",
                  *subject(f"open allocate 1 {8 * MIB} close"))
        (failure,) = [event for event in self.events("s.json") if event["name"] == "failed allocation"]
        self.assertEqual(failure["args"], {"bytes": 8 * MIB, "heap": 0, "cause": "limit"})

    def test_two_gpus_of_a_process_get_tracks_of_their_own(self):
        dump = fixture("format-1.json")
        extras(dump)["Others"] = [copy.deepcopy(dump)]
        ids = [event["pid"] for event in self.events(self.write("d.json", dump)) if event["ph"] == "M"]
        self.assertEqual((ids[0], len(set(ids))), (extras(dump)["Program"]["ProcessId"], 2))

    def test_a_dump_without_a_timeline_is_refused(self):
        message = self.tool("trace", FIXTURES / "vma-3.json", "-o", "t", status=1).stderr
        self.assertIn("has no timeline", message)
        self.assertFalse((self.scratch / "t").exists())
