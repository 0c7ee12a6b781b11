"""The launcher, and doctor."""
import fcntl
import os
import shutil
import signal
import sys
import termios
import time

from dump_rules import check_dump
from support import MIB, PREFIX, TOOL, ToolTest, extras, subject

# The loader finds no layer of ours by itself.
BARE = {"XDG_DATA_DIRS": "/nonexistent"}


class Run(ToolTest):
    def test_summary_stats_and_report(self):
        (self.scratch / "tmp").mkdir()
        self.write("c.json", {"pools": [{"name": "mine", "match": {"max_size": "4KiB"}}]})
        done = self.tool("run", "--limit", "64MiB", "--config", "c.json", "--set", "Report_Leaks=true",
                         "--stats", "s.json", "--report", "r.html", "--",
                         *subject("chdir / open allocate 1500 1024 unpoolable 4096 free 1500 close"),
                         env={**BARE, "TMPDIR": self.scratch / "tmp"})
        self.assertEqual(done.stdout, "")
        layer = extras(check_dump(self.read("s.json")))
        reason, = layer["Process"]["Untouched"]
        for line in [r"allocations asked for +1,501 \(1,500 pooled, 0 failed\)", r"peak +1.5 MiB in use",
                     f"driver allocations +{layer['Process']['DriverAllocations']}\n",
                     f"not pooled +1 {reason}\n",
                     r"leaks +1 \(1.0 KiB\)", "1 allocation leaked"]:
            self.assertRegex(done.stderr, line)
        self.assertEqual(layer["Device"]["Heaps"][0]["LimitBytes"], 64 * MIB)
        self.assertIn("mine", (self.scratch / "r.html").read_text(encoding="utf-8"))
        self.assertEqual(os.listdir(self.scratch / "tmp"), [])

    def test_the_users_own_stats_file_is_still_written(self):
        done = self.tool("run", "--quiet", "--set", "stats_file=own.json", *subject("open close"))
        self.assertEqual(extras(self.read("own.json"))["Process"]["Devices"], 1)
        self.assertNotIn("vma-layer", done.stderr)

    def test_the_largest_process_of_a_script_is_summarised(self):
        script = f'"$0" open close; "$0" open allocate 3 {MIB} free 3 close; "$0" open close'
        done = self.tool("run", "sh", "-c", script, *subject(""))
        self.assertRegex(done.stderr, "largest of 3 processes\n.*asked for +3 ")

    def test_a_moved_installation_through_a_link(self):
        moved = self.scratch / "some place"
        shutil.copytree(PREFIX, moved)
        (self.scratch / "link").symlink_to(moved / "bin/vma-layer")
        self.assertIn("asked for", self.execute("./link", "run", *subject("open close"), env=BARE).stderr)
        for library in moved.rglob("libVkLayer_vma.so"):
            library.unlink()
        text = self.execute("./link", "doctor", env=BARE, status=1).stdout
        self.assertIn("library that is missing", text)
        shutil.rmtree(moved / "share")
        self.assertIn("manifest is not in", self.execute("./link", "run", "true", status=125).stderr)

    def test_arguments_input_and_other_layers_pass_through(self):
        script = 'cat; printf "[%s]" "$@" "$VK_INSTANCE_LAYERS" "$XDG_DATA_DIRS"; exit 42'
        done = self.tool("run", "sh", "-c", script, "sh", "--limit", "a b", "", input="in", status=42,
                         env={"VK_INSTANCE_LAYERS": "VK_LAYER_other", "XDG_DATA_DIRS": None})
        directories = f"{PREFIX.resolve()}/share:/usr/local/share:/usr/share"
        self.assertEqual(done.stdout, f"in[--limit][a b][][VK_LAYER_other][{directories}]")

    def test_it_says_why_there_are_no_statistics(self):
        self.assertIn("never loaded", self.tool("run", "true").stderr)
        self.assertIn("made no Vulkan device", self.tool("run", *subject("instance close")).stderr)
        done = self.tool("run", *subject("open close"), env={"VMA_LAYER_DISABLE": 1})
        self.assertIn("VMA_LAYER_DISABLE is set", done.stderr)

    def test_programs_that_cannot_start(self):
        self.assertIn("cannot start absent: No such file", self.tool("run", "absent", status=127).stderr)
        self.tool("run", self.write("data", b""), status=126)

    def test_an_ignored_sigchld_does_not_lose_the_status(self):
        self.tool("run", "sh", "-c", "exit 3", status=3,
                  preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))

    def test_a_signal_reaches_the_program(self):
        script = "trap 'exit 7' USR1; echo; while :; do sleep 0.02; done"
        launcher = self.start(TOOL, "run", "sh", "-c", script)
        launcher.stdout.readline()
        launcher.send_signal(signal.SIGUSR1)
        self.assertEqual(launcher.wait(60), 7)

    def test_a_key_on_the_terminal_signals_the_program_once(self):
        keyboard, terminal = os.openpty()
        self.addCleanup(os.close, keyboard)
        self.addCleanup(os.close, terminal)
        # Real-time signals come after standard ones, so any second SIGINT is counted before the end.
        script = ("import signal, sys; both = {signal.SIGINT, signal.SIGRTMIN}\n"
                  "signal.pthread_sigmask(signal.SIG_BLOCK, both); print(flush=True); count = 0\n"
                  "while signal.sigwait(both) == signal.SIGINT: count += 1; print(flush=True)\n"
                  "sys.exit(10 + count)")
        launcher = self.start(TOOL, "run", sys.executable, "-c", script, start_new_session=True,
                              preexec_fn=lambda: fcntl.ioctl(terminal, termios.TIOCSCTTY, 0))
        launcher.stdout.readline()
        # Held back, or the two would merge while both are pending.
        launcher.send_signal(signal.SIGSTOP)
        os.waitpid(launcher.pid, os.WUNTRACED)
        os.write(keyboard, b"\x03")
        launcher.stdout.readline()
        launcher.send_signal(signal.SIGCONT)
        launcher.send_signal(signal.SIGRTMIN)
        self.assertEqual(launcher.wait(60), 11)

    def test_a_killed_program_still_gets_its_report(self):
        launcher = self.start(TOOL, "run", "--stats", "s.json", *subject("open allocate 77 1000 wait"),
                              env={"TMPDIR": self.scratch})
        launcher.stdout.readline()
        deadline = time.monotonic() + 60
        while not any('"AllocationsRequested": 77' in path.read_text()
                      for path in self.scratch.glob("*/*.json")):
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.02)
        launcher.terminate()
        self.assertEqual(launcher.wait(60), -signal.SIGTERM)
        self.assertIn("as last seen running", launcher.stderr.read())
        self.assertEqual(check_dump(self.read("s.json"))["Total"]["AllocationCount"], 77)


class Doctor(ToolTest):
    def doctor(self, env, status=0):
        return self.tool("doctor", env=env, status=status).stdout

    def test_a_sound_installation(self):
        text = self.doctor({"VMA_LAYER_HEAP_LIMITS": "0=64MiB"})
        for line in ["the loader finds the layer, so", "GPU: llvmpipe", "limit 64.0 MiB", "the layer starts"]:
            self.assertIn(line, text)

    def test_a_prefix_that_the_loader_does_not_search(self):
        self.assertIn(f"add {PREFIX.resolve()}/share to XDG_DATA_DIRS", self.doctor(BARE))

    def test_each_problem_has_a_mend(self):
        for env, problem in [
            ({"VMA_LAYER_DISABLE": 1}, "VMA_LAYER_DISABLE is set"),
            ({"VMA_LAYER_CONFIG": self.write("c.json", b"{")}, "c.json"),
            ({"VK_ICD_FILENAMES": self.scratch / "absent.json"}, "finds no GPU"),
        ]:
            self.assertRegex(self.doctor(env, status=1), f"PROBLEM .*{problem}.*\n  mend: ")
