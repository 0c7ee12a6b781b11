"""Leaks and growth in run's summary, in its exit status and in top."""
import json
import os
import re
import shlex
import signal
import socket

from support import (KIB, MIB, TOOL, ToolTest, dump_editor, extras, leaky, line_of, page_data, script,
                     subject, with_groups)

PARTICLES = r"particles \(leaked each frame\)"
MET, UNCHECKED = 123, 125
ABANDONING = subject("open buffer 65536 rock_1 buffer 65536 rock_2 abandon abandon close")

# Whether growth is steady depends on time, so the test gives the layer's verdict itself.
DECLARE_GROWTH = """
resources = layer["Resources"]
index = next(i for i, group in enumerate(resources["Groups"]) if "particles" in group.get("Name", ""))
resources["Growing"] = [index]
resources["Groups"][index]["Growth"] = {"FromMilliseconds": 500, "ToMilliseconds": 2500, "Bytes": 2 << 20,
                                        "BytesPerSecond": 1 << 20, **%r}
"""


def rows(summary):
    return re.findall(r"^vma-layer: +([\d,]+) +([\d.]+ \w+) +(\S.*)$", summary, re.M)


class Summary(ToolTest):
    def test_a_leak_is_one_row_with_its_source_line(self):
        summary = self.tool("run", "--stacks", "--stats", "s.json", "--", *leaky(400)).stderr
        self.assertEqual(rows(summary), [("400", "25.0 MiB", "particles (leaked each frame)"),
                                         ("120", "15.0 MiB", "static mesh")])
        self.assertRegex(summary, rf"MiB +{PARTICLES}\n"
                                  rf".* at create_vertex_buffer \(leaky.c:{line_of('// the creation')}\)\n"
                                  rf".* from add_buffer \(leaky.c:{line_of('// the inlined call')}\)\n"
                                  rf".* from draw_frame \(leaky.c:{line_of('// the leak')}\)\n")
        self.assertIn("draw_frame", str(self.read("s.json")))

    def test_what_is_live_at_exit_is_grouped_too(self):
        summary = self.tool("run", "--", *leaky(16, "exit")).stderr
        self.assertRegex(summary, r"live at exit +136 \(16.0 MiB\)\n.* 120 +15.0 MiB +static mesh\n")
        self.assertNotIn("leaky.c", summary)

    def test_a_leak_inside_the_program_s_own_allocator(self):
        summary = self.tool("run", "--", *ABANDONING).stderr
        self.assertRegex(summary, r"leaks +2 buffers or images; all memory was freed\n")
        self.assertEqual(rows(summary), [("2", "128 KiB", "rock_#")])

    def test_many_groups_are_cut_short_and_names_stay_text(self):
        names = [f"\x1b[2J\n{letter}" for letter in "abcdefghijk"]
        steps = [word for size, name in enumerate(names, 1)
                 for word in ["buffer", str(size * KIB), name, "leak"]]
        summary = self.tool("run", "--", *subject("open", *steps, "close")).stderr
        self.assertEqual([row[2] for row in rows(summary)[:-1]], [f"?[2J?{letter}" for letter in "kjihgfed"])
        self.assertEqual(rows(summary)[-1][:2], ("3", "6.0 KiB"))

    def test_growth_is_shown_though_all_was_freed(self):
        for frames, rate in [({}, "1.0 MiB a second"), ({"BytesPerFrame": 64 * KIB}, "64.0 KiB a frame")]:
            program = script(leaky(2, "tidy"), dump_editor(DECLARE_GROWTH % frames))
            self.assertRegex(self.tool("run", "--stacks", "--", *program).stderr,
                             rf"leaks +none\n.*steady growth +{PARTICLES}: 2.0 MiB in 2.0 s, or {rate}\n"
                             r".* at create_vertex_buffer \(leaky.c:")

    def test_the_flags_are_settings(self):
        def settings(*flags):
            self.tool("run", *flags, "--stats", "s.json", "--", *leaky(1))
            layer = extras(self.read("s.json"))
            return layer["Settings"]["take_over"], "Resources" in layer and bool(layer["Resources"]["Groups"])
        self.assertEqual(settings(), ("off", True))
        self.assertEqual(settings("--take-over", "--set", "track_resources=false"), ("on", False))

    def test_report_resolves_the_call_sites_of_a_stats_file(self):
        self.tool("run", "--stacks", "--set", f"stats_file={self.scratch}/s.json", "--", *leaky(1))
        self.assertNotIn("draw_frame", str(self.read("s.json")))
        self.assertIn("draw_frame", str(page_data(self.tool("report", "s.json").stdout)))


class FailOn(ToolTest):
    def judge(self, condition, program, status, *flags):
        done = self.tool("run", "--quiet", "--fail-on", condition, *flags, "--", *program, status=status)
        return done.stderr

    def test_leaks(self):
        self.assertEqual(self.judge("leaks", leaky(16, "tidy"), 0), "")
        self.assertIn("leaky leaked 136 allocations (16.0 MiB) and 136 buffers or images",
                      self.judge("leaks", leaky(16), MET, "--report", "r.html"))
        self.assertTrue((self.scratch / "r.html").exists())
        self.assertIn("subject leaked 2 buffers or images", self.judge("leaks", ABANDONING, MET))
        self.assertIn("a device that it never destroyed", self.judge("leaks", leaky(16, "exit"), MET))
        self.assertIn("1 allocation (4.0 KiB) live",
                      self.judge("leaks", subject("open allocate 1 4096 _exit 0"), MET))
        self.assertEqual(self.judge("leaks", subject("open buffer 4096 a free 1"), 0), "")

    def test_a_leak_on_a_device_that_is_not_featured(self):
        steps = f"open allocate 1 4096 leak close open allocate 1 {8 * MIB} free 1 close"
        self.judge("leaks", subject(steps), MET)

    def test_the_peak_may_be_reached_but_not_passed(self):
        self.assertEqual(self.judge("peak=80MiB", leaky(1), 0), "")
        self.assertIn("had 80.0 MiB in use, which is 1 B more",
                      self.judge(f"peak={80 * MIB - 1}", leaky(1), MET))

    def test_every_condition_holds(self):
        message = self.judge("peak=1MiB", leaky(1), MET, "--fail-on", "peak=1GiB", "--fail-on", "leaks")
        self.assertRegex(message, "--fail-on leaks: .*\n.*--fail-on peak=1MiB: ")

    def test_any_process_can_meet_a_condition(self):
        program = script(subject("open allocate 1 4096 leak close"), leaky(1, "tidy"))
        message = self.judge("leaks", program, MET)
        self.assertRegex(message, r"^.*subject \(process \d+\) leaked 1 allocation \(4.0 KiB\)\n$")

    def test_the_program_s_own_failure_comes_first(self):
        self.assertIn("--fail-on leaks", self.judge("leaks", subject("open allocate 1 4096 _exit 7"), 7))
        self.judge("leaks", subject(f"open allocate 1 4096 raise {signal.SIGTERM.value}"), -signal.SIGTERM)
        self.judge("leaks", ["false"], 1)
        self.assertNotIn("--fail-on", self.judge("leaks", ["./absent"], 127))

    def test_what_was_not_seen_does_not_pass(self):
        for program in [["true"], subject("instance"), ["env", "VMA_LAYER_DISABLE=1", *leaky(1)]]:
            self.assertIn("cannot be checked: the layer saw no Vulkan device",
                          self.judge("peak=1GiB", program, UNCHECKED))

    def test_a_process_that_is_left_running(self):
        first, later = (shlex.join(map(str, command)) for command in [leaky(0, "tidy"), leaky(1)])
        line = f"{first}; exec 3<&0; (read go <&3; exec {later} >/dev/null 2>&1) &"
        for flag, status in [("--", UNCHECKED), ("--wait", MET)]:
            process = self.start(TOOL, "run", "--fail-on", "leaks", flag, "sh", "-c", line)
            self.assertIn("--wait" if status == UNCHECKED else "waiting for", process.stderr.readline())
            if status == UNCHECKED:
                process.wait()
            process.communicate("\n")
            self.assertEqual(process.returncode, status)


class Top(ToolTest):
    def test_the_largest_groups_and_a_dump_with_call_sites(self):
        process = self.start(TOOL, "run", "--stacks", "--",
                             *subject(f"open buffer {MIB} rock_1 buffer {MIB} rock_2 buffer 4096 \x1b wait"))
        program = process.stdout.readline().strip()
        screen = self.tool("top", "--count", "1", program).stdout
        self.assertRegex(screen, r"total\n\n +COUNT +IN USE .*\n +2 +2.0 MiB  rock_#\n +1 +4.0 KiB  \?\n$")
        self.assertIn('"Function": "main"', self.tool("dump", program).stdout)
        process.communicate("\n")

    def test_groups_are_merged_by_name_and_growth_is_marked(self):
        dump = with_groups([(name, 0, 0, "") for name in ["sea", "sky", "sea", *"abcdefghijk"]])
        resources = extras(dump)["Resources"]
        for group, size in zip(resources["Groups"], [2 * MIB, 3 * MIB, 2 * MIB, *[KIB] * 11]):
            group.update(Count=1, Bytes=size, FreedBytes=MIB)
        resources["Growing"] = [2]
        with socket.socket(socket.AF_UNIX) as monitor:  # this test stands in for the program
            monitor.settimeout(60)
            monitor.bind(f"\0vma-layer.{os.getpid()}")
            monitor.listen()
            top = self.start(TOOL, "top", "--count", "1", str(os.getpid()))
            with monitor.accept()[0] as client, client.makefile() as request:
                self.assertEqual(request.readline(), "figures\n")
                client.sendall(json.dumps(dump).encode())
        lines = top.communicate()[0].partition("LARGEST GROUPS")[2].splitlines()[1:]
        self.assertEqual([line.split() for line in lines[:2]],
                         [["2", "4.0", "MiB+", "sea"], ["1", "3.0", "MiB", "sky"]])
        self.assertEqual(len(lines), 10)
