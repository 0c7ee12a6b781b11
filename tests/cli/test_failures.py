"""What run, the dump and stats_file say of failed allocations, and of programs that end abruptly."""
import os
import shutil
import signal

from dump_rules import check_dump
from support import KIB, MIB, TOOL, ToolTest, extras, subject

ABORT = f"raise {signal.SIGABRT:d}"
KILL = f"raise {signal.SIGKILL:d}"
WITHOUT_RUN = {"VMA_LAYER_ENABLE": 1, "VMA_LAYER_STATS_FILE": "s.json", "VMA_LAYER_HEAP_LIMITS": "8M"}


class OutcomeTest(ToolTest):
    def outcome(self, *arguments, **options):
        """The summary, and the layer's part of each dump."""
        summary = self.tool("run", "--stats", "s.json", *arguments, **options).stderr
        self.dump = check_dump(self.read("s.json"))
        others = map(check_dump, extras(self.dump).get("Others", []))
        return summary, [extras(self.dump), *map(extras, others)]


class Failures(OutcomeTest):
    def test_a_crash_for_lack_of_memory(self):
        summary, [layer] = self.outcome("--limit", "64MiB", *subject(f"open allocate 65 {MIB} {ABORT}"),
                                        status=-signal.SIGABRT)
        for line in [", killed by SIGABRT\n", r"65 \(0 pooled, .*1 failed\)", "peak +64.0 MiB in use",
                     "1 limit; nothing was allocated afterwards",
                     "1.0 MiB was asked of heap 0, whose limit is 64.0 MiB\n",
                     "with 64.0 MiB live in 64 allocations"]:
            self.assertRegex(summary, line)
        self.assertNotIn("before the end", summary)
        failure, = layer["Failures"]["List"]
        self.assertLessEqual(failure.pop("Milliseconds"), layer["Device"]["Milliseconds"])
        self.assertEqual(failure, {"Number": 1, "Cause": "limit", "Size": MIB, "MemoryType": 0, "Heap": 0,
                                   "LiveAllocations": 64, "LiveBytes": 64 * MIB, "HeldBytes": 64 * MIB,
                                   "ProcessHeldBytes": 64 * MIB, "LimitBytes": 64 * MIB,
                                   "AllocationsAfter": 0})
        self.assertEqual(layer["Ending"], {"Kind": "signal", "Signal": "SIGABRT"})
        self.assertEqual((layer["Map"]["Moment"], self.dump["Total"]["AllocationCount"]), ("failure", 64))

    def test_stats_file_has_the_map_before_the_error_is_returned(self):
        self.execute(*subject(f"open allocate 9 {MIB} {KILL}"), status=-signal.SIGKILL, env=WITHOUT_RUN)
        dump = check_dump(self.read("s.json"))
        self.assertEqual((extras(dump)["Failures"]["Count"], dump["Total"]["AllocationCount"]), (1, 8))

    def test_retries_are_survived_and_the_first_and_latest_are_kept(self):
        steps = f"open allocate 500 {100 * MIB} allocate 3 1000 allocate 2 {99 * MIB} "
        for end, status in [(KILL, -signal.SIGKILL), ("free 3 close", 0)]:
            summary, [layer] = self.outcome("--limit", "64MiB", *subject(steps + end), status=status)
            failures = layer["Failures"]
            self.assertEqual((failures["Count"], failures["Survived"], failures["Causes"]),
                             (502, 500, {"limit": 502}))
            self.assertEqual([(each["Number"], each["AllocationsAfter"]) for each in failures["List"]],
                             [(n, 3 * (n <= 500)) for n in [*range(1, 9), *range(495, 503)]])
            self.assertRegex(summary, "first failure +100 MiB.*\n.*\n.*latest failure +99.0 MiB")
            self.assertIn("500 survived" if status else "survived, since the program exited", summary)

    def test_retries_do_not_each_save_a_map(self):
        # /proc counts the calls to write, and the saves that time allows are few.
        program = self.start(*subject(f"open allocate 20000 {100 * MIB} wait close"), env=WITHOUT_RUN)
        with open(f"/proc/{program.stdout.readline().strip()}/io", encoding="ascii") as counts:
            self.assertLess(int(dict(line.split(": ") for line in counts)["syscw"]), 2000)
        program.communicate("\n", 60)
        self.assertEqual(extras(self.read("s.json"))["Failures"]["Count"], 20000)

    def test_a_survived_failure_leaves_the_map_to_a_higher_peak(self):
        summary, [layer] = self.outcome("--limit", "64MiB",
                                        *subject(f"open allocate 1 {100 * MIB} allocate 5 1000 free 5 close"))
        self.assertIn("survived, since the program allocated again", summary)
        self.assertEqual((layer["Map"]["Moment"], self.dump["Total"]["AllocationCount"]), ("peak", 5))

    def test_each_cause(self):
        self.write("c.json", {"pools": [{"block_size": "1MiB", "max_blocks": 1, "when_full": "fail"}]})
        for cause, options, steps in [
            ("driver", ["--quiet"], f"allocate 1 {1 << 63}"),
            ("limit", ["--limit", "1MiB"], f"unpoolable {MIB} allocate 1 1"),
            # Small enough to be pooled on so small a heap, and with contents, so that they cannot be moved.
            ("fragmentation", ["--limit", "16MiB", "--set", "zero_memory=1"],
             f"allocate 2048 {8 * KIB} thin allocate 1 {MIB}"),
            ("injected", ["--set", "fail_allocation=2"], "allocate 3 1"),
            ("pool", ["--config", "c.json"], f"allocate 5 {256 * KIB}"),
        ]:
            _, [layer] = self.outcome(*options, *subject(f"open {steps}"))
            self.assertEqual(layer["Failures"]["Causes"], {cause: 1})

    def test_what_other_devices_held_is_named(self):
        summary, [layer] = self.outcome("--limit", "8MiB",
                                        *subject(f"open unpoolable {7 * MIB} open allocate 1 {2 * MIB}"))
        self.assertIn("with its other devices, the process held 7.0 MiB", summary)
        failure, = layer["Failures"]["List"]
        self.assertEqual((failure["Cause"], failure["HeldBytes"]), ("limit", 0))

    def test_a_vram_limit_is_named(self):
        summary, [layer] = self.outcome("--limit", "vram=8MiB", *subject(f"open allocate 1 {9 * MIB}"))
        self.assertIn("9.0 MiB was asked of heap 0, under a vram limit of 8.0 MiB\n", summary)
        self.assertEqual(layer["Device"]["VramLimitBytes"], 8 * MIB)

    def test_a_limit_that_is_only_reported_is_in_the_dump(self):
        _, [layer] = self.outcome("--limit", "8MiB", "--set", "limit_mode=report",
                                  *subject(f"open allocate 1 {9 * MIB}"))
        self.assertEqual((layer["Settings"]["limit_mode"], layer["Device"]["Heaps"][0]["LimitBytes"],
                          layer["Process"]["AllocationsFailed"]), ("report", 8 * MIB, 0))

    def test_statistics_that_the_layer_cannot_write_fail_the_run(self):
        done = self.tool("run", "--set", "stats_file=absent/s.json", *subject("open close open close"),
                         status=125)
        self.assertEqual(done.stderr.count("absent/s.json: No such file"), 1)
        self.tool("run", "--set", "stats_file=/dev/null", *subject("open close"))
        # A limit on the size of files stands in for a disk that fills after the start.
        done = self.tool("run", "sh", "-c", 'trap "" XFSZ; ulimit -f 2; "$@"; "$@"', "sh",
                         *subject("open close"), env={"MESA_SHADER_CACHE_DISABLE": "true"}, status=125)
        self.assertRegex(done.stderr, "^vma-layer: error: statistics in .* are lost: File too large\n$")

    def test_a_config_that_only_the_layer_sees_is_named_as_the_cause(self):
        done = self.tool("run", "sh", "-c", 'VMA_LAYER_BLOCK_SIZE=lots "$@"; true', "sh", *subject("open"))
        self.assertIn("refused the settings", done.stderr)


class Endings(OutcomeTest):
    def test_counts_and_peaks_are_exact_however_the_program_ends(self):
        steps = f"open close open allocate 1000 1000 unpoolable 4096 allocate 20 {MIB} free 15 allocate 1 5 "
        _, [whole] = self.outcome(*subject(steps))
        for end, status, ending in [(KILL, -signal.SIGKILL, {"Kind": "signal", "Signal": "SIGKILL"}),
                                    ("_exit 3", 3, {"Kind": "exit", "Status": 3}),
                                    ("exec true", 0, {"Kind": "exit", "Status": 0})]:
            summary, [layer] = self.outcome(*subject(steps + end), status=status)
            self.assertEqual((layer["Ending"], layer["Device"]["Number"]), (ending, 2))
            self.assertEqual(layer["Process"], whole["Process"])
            self.assertEqual(layer["Process"]["PeakLiveBytes"], 1000 * 1000 + 4096 + 20 * MIB)
            for member in ["AllocationsRequested", "Untouched", "LiveAllocations", "LiveBytes",
                           "PeakHeldBytes"]:
                self.assertEqual(layer["Device"]["Total"][member], whole["Device"]["Total"][member])
            self.assertEqual(layer["Device"]["Heaps"][0]["LiveAllocations"], 1007)
            saved = sum(each["LiveBytes"] for each in layer["Device"]["Types"])
            is_older = saved != layer["Device"]["Total"]["LiveBytes"]
            self.assertEqual(("SavedMilliseconds" in layer["Device"], "before the end" in summary),
                             (is_older, is_older))

    def test_threads_leave_exact_counts(self):
        launcher = self.start(TOOL, "run", "--stats", "s.json", *subject(f"open churn allocate 3 7 {KILL}"))
        launcher.communicate("\n", 60)
        total = extras(self.read("s.json"))["Device"]["Total"]
        self.assertEqual((total["LiveAllocations"], total["LiveBytes"]), (3, 21))

    def test_both_sides_of_an_exec(self):
        summary, [first, second] = self.outcome(
            *subject(f"open allocate 1 {64 * MIB} exec", *subject(f"open allocate 1 {MIB} free 1 close")))
        self.assertRegex(summary, "replaced by exec\n(.*\n){2}.*peak +64.0 MiB")
        self.assertEqual([(each["Process"]["PeakLiveBytes"], each["Ending"]["Kind"])
                          for each in (first, second)], [(64 * MIB, "exec"), (MIB, "exit")])

    def test_every_process_is_reported_and_a_failure_comes_first(self):
        script = (f'"$0" open close; "$0" open allocate 50 {MIB} free 50 close & '
                  f'"$0" open allocate 1 {1 << 63} close; wait')
        summary, layers = self.outcome("sh", "-c", script, *subject(""))
        self.assertEqual([(each["Process"]["AllocationsFailed"], each["Process"]["AllocationsRequested"])
                          for each in layers], [(1, 1), (0, 50), (0, 0)])
        for each in layers:
            self.assertIn(f", process {each['Program']['ProcessId']}\n", summary)

    def test_a_signal_that_only_a_shell_saw_is_called_likely(self):
        summary, [layer] = self.outcome("sh", "-c", '"$@"; exit $?', "sh", *subject(f"open {KILL}"),
                                        status=137)
        self.assertIn("ended abruptly; status 137 suggests SIGKILL", summary)
        self.assertEqual(layer["Ending"], {"Kind": "unknown", "LikelySignal": "SIGKILL"})

    def test_wait_names_the_signal_of_a_process_that_was_left_running(self):
        launcher = self.start(TOOL, "run", "--wait", "sh", "-c", 'exec 3<&0; "$@" <&3 &', "sh",
                              *subject(f"open wait {KILL}"))
        self.assertIn("waiting for", launcher.stderr.readline())
        self.assertIn("killed by SIGKILL", launcher.communicate("\n", 60)[1])

    def test_an_interpreter_is_reported_under_its_application_name(self):
        shutil.copy(subject("")[0], self.scratch / "wine64-preloader")
        summary, [layer] = self.outcome("./wine64-preloader", "open", "close")
        self.assertEqual(layer["Program"]["Name"], layer["Program"]["Application"])
        self.assertIn(f"vma-layer: {layer['Program']['Name']} (wine64-preloader) on ", summary)
        _, [layer] = self.outcome(*subject("open close"))
        self.assertEqual(layer["Program"]["Name"], os.path.basename(subject("")[0]))


class Hardware(OutcomeTest):
    """On the simulated discrete GPU."""

    def test_every_gpu_is_reported(self):
        steps = subject(f"open allocate 2 {MIB} free 2 close open allocate 1 1 free 1 close "
                        f"setenv VMA_TEST_GPU mobile open allocate 9 {MIB} free 9 close")
        summary, _ = self.outcome("--set", "stats_file=own.json", *steps)
        self.assertRegex(summary, "on simulated mobile GPU.*\n.*asked for +9 (.*\n)+"
                                  ".*on simulated discrete GPU.*2 devices\n.*asked for +3 ")
        for dump in [self.dump, check_dump(self.read("own.json"))]:
            other, = extras(dump)["Others"]
            self.assertEqual([(each["General"]["GPU"], each["Total"]["AllocationCount"])
                              for each in (dump, check_dump(other))],
                             [("simulated mobile GPU", 9), ("simulated discrete GPU", 2)])
            self.assertEqual(extras(other)["Process"]["AllocationsRequested"], 12)

    def test_what_spilled_is_shown(self):
        steps = subject("open " + f"buffer {4 * MIB} b " * 3 + KILL)
        summary, [layer] = self.outcome("--limit", "8MiB", "--set", "overflow_to_host=1", *steps,
                                        status=-signal.SIGKILL)
        self.assertRegex(summary, r"spilled to the host +1 \(4.0 MiB\)")
        self.assertEqual((layer["Process"]["AllocationsSpilled"], layer["Process"]["SpilledBytes"]),
                         (1, 4 * MIB))

    def test_the_drivers_count_is_a_cause(self):
        _, [layer] = self.outcome(*subject("open " + "unpoolable 1 " * 4097))
        self.assertEqual(list(layer["Failures"]["Causes"]), ["count"])
