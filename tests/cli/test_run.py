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
        directories += f":{PREFIX.resolve()}/share/vma-layer/run"
        self.assertEqual(done.stdout, f"in[--limit][a b][][VK_LAYER_other][{directories}]")

    def test_a_wrapper_may_replace_the_data_directories(self):
        directories = f"XDG_DATA_DIRS={PREFIX.resolve()}/share"
        for wrapper in [["env"], ["env", directories]]:
            done = self.tool("run", *wrapper, *subject("open allocate 3 1000 free 3 close"))
            self.assertRegex(done.stderr, r"\b3 \(3 pooled")

    def test_it_says_why_there_are_no_statistics(self):
        self.assertRegex(self.tool("run", "--report", "r.html", "true").stderr,
                         "no statistics arrived: .* may not use Vulkan.*\n.*r.html was not written")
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
        self.assertIn("killed by SIGTERM", launcher.stderr.read())
        self.assertEqual(check_dump(self.read("s.json"))["Total"]["AllocationCount"], 77)


class Settings(ToolTest):
    def test_doubtful_limits_warn_once_and_hold(self):
        done = self.tool("run", "--limit", "2048", *subject("open allocate 1 4096 close"))
        self.assertEqual(done.stderr.count("2048 means bytes"), 1)
        self.assertIn("1 failed", done.stderr)
        for limit, warning in [("7=1G", "there is no heap 7 on llvmpipe"), ("host=1G", "no host heap")]:
            done = self.tool("run", "--limit", limit, *subject("open close"))
            self.assertEqual(done.stderr.count(warning), 1)

    def test_variables_that_vulkan_configurator_exports(self):
        self.tool("run", "--stats", "s.json", *subject("open close"),
                  env={"VK_VMA_SUBALLOCATOR_HEAP_LIMITS": "device_local=64MiB",
                       "VK_VMA_SUBALLOCATOR_STATS_FILE": ""})
        self.assertEqual(extras(self.read("s.json"))["Device"]["Heaps"][0]["LimitBytes"], 64 * MIB)

    def test_the_layer_writes_under_the_home_folder_and_never_over_its_config(self):
        (self.scratch / "home").mkdir()
        env = {"VMA_LAYER_ENABLE": 1, "VMA_LAYER_CONFIG": "c.json", "HOME": self.scratch / "home"}
        self.write("c.json", {"stats_file": "~/s.json"})
        self.execute(*subject("open close"), env=env)
        check_dump(self.read("home/s.json"))
        self.write("c.json", {"stats_file": "./c.json"})
        self.assertIn("holds the settings", self.execute(*subject("open close"), env=env).stderr)
        self.assertEqual(self.read("c.json"), {"stats_file": "./c.json"})

    def test_check_and_doctor_say_what_a_variable_was_meant_to_be(self):
        for command in ["check", "doctor"]:
            done = self.tool(command, env={"VMA_LAYER_ENABLE": "true", "VMA_LAYER_HEAP_LIMIT": "2G"})
            for hint in ["only VMA_LAYER_ENABLE=1", "did you mean VMA_LAYER_HEAP_LIMITS?"]:
                self.assertIn(hint, done.stdout + done.stderr)

    def test_names_cannot_drive_the_terminal(self):
        name = "\u65e5\u00e9 \x1b \x9b \u202e ".encode() + b"\x9b"
        done = self.tool("run", "--set", "report_leaks=1", *subject("open buffer 64", name, "leak", "close"))
        self.assertIn("\u65e5\u00e9 \\x1b \\xc2\\x9b \\xe2\\x80\\xae \\x9b\n", done.stderr)


class Launchers(ToolTest):
    """The script ends at once. Its game starts when the test sends a line."""

    SCRIPT = 'exec 3<&0; (read -r _ <&3; exec "$@") & exit 3'

    def launch(self, *options):
        launcher = self.start(TOOL, "run", *options, "sh", "-c", self.SCRIPT, "sh",
                              *subject(f"open allocate 5 {MIB} free 5 close"))
        return launcher, launcher.stderr.readline()

    def test_a_process_that_is_left_running_is_named(self):
        launcher, line = self.launch()
        self.assertRegex(line, r"left running process \d+ \(sh\); use --wait")
        self.assertEqual(launcher.wait(60), 3)
        self.assertEqual(launcher.communicate("\n", 60)[1], "")

    def test_wait_reports_it(self):
        launcher, line = self.launch("--wait")
        self.assertIn("waiting for process", line)
        self.assertRegex(launcher.communicate("\n", 60)[1], "asked for +5 ")
        self.assertEqual(launcher.returncode, 3)

    def test_signals_reach_it_and_sigint_ends_the_wait(self):
        for number, left in [(signal.SIGTERM, False), (signal.SIGINT, True)]:
            launcher, _ = self.launch("--wait")
            launcher.send_signal(number)
            self.assertEqual(launcher.wait(60), 3)
            self.assertEqual("left running" in launcher.communicate("\n", 60)[1], left)

    def test_children_from_before_the_start_are_not_the_programs(self):
        script = 'exec 3<&0; cat <&3 >/dev/null 2>&1 & exec "$@"'
        launcher = self.start("sh", "-c", script, "sh", TOOL, "run", "--wait", "true")
        self.assertEqual(launcher.wait(60), 0)
        self.assertNotIn("process", launcher.stderr.read())


class Refusals(ToolTest):
    def refused(self, *options, env=None):
        done = self.tool("run", *options, "--", "echo", "started", env=env, status=125)
        self.assertEqual((done.stdout, done.stderr.count("\n")), ("", 1), done.stderr)
        return done.stderr

    def test_a_broken_config_wherever_it_comes_from(self):
        (self.scratch / "vma-layer").mkdir()
        self.write("vma-layer/config.json", {"block_size": "lots"})
        home = {"XDG_CONFIG_HOME": self.scratch, "VMA_LAYER_CONFIG": None}
        self.assertIn('config.json: block_size: "lots"', self.refused(env=home))
        self.assertIn("VMA_LAYER_BLOCK_SIZE", self.refused(env={"VMA_LAYER_BLOCK_SIZE": "lots"}))
        self.assertIn("less than block_size",
                      self.refused("--set", "guard_margin=1MiB", "--set", "block_size=64KiB"))

        # The file beside a program is the only one that counts for it.
        shutil.copy("/bin/true", self.scratch / "game")
        self.write("vma_layer.json", {})
        self.tool("run", "game", env={**home, "PATH": f"/nonexistent:{self.scratch}"})

    def test_outputs_that_cannot_be_written(self):
        (self.scratch / "link").symlink_to("absent/r.html")
        for options, cause in [(["--report", "/dev/full"], "No space left"),
                               (["--report", "link"], "No such file"),
                               (["--stats", "new/"], "Is a directory"),
                               (["--set", f"stats_file={self.scratch}/missing/%e.json"], "No such file")]:
            self.assertIn(cause, self.refused(*options))
        self.assertIn("set TMPDIR", self.refused(env={"TMPDIR": f"{self.scratch}/missing"}))
        self.assertEqual(os.listdir(self.scratch), ["link"])

    def test_nothing_overwrites_an_input_or_another_output(self):
        config = self.write("c.json", {})
        os.link(config, self.scratch / "same.json")
        for options in [["--config", "c.json", "--stats", "same.json"],
                        ["--config", "c.json", "--report", config],
                        ["--stats", "out", "--report", "./out"],
                        ["--set", "stats_file=out", "--report", "out"]]:
            self.assertIn("would be overwritten", self.refused(*options))
        shutil.copy("/bin/true", self.scratch / "game")
        self.assertIn("as the program", self.tool("run", "--report", "game", "./game", status=125).stderr)

    def test_a_report_that_is_lost_at_the_end(self):
        (self.scratch / "out").mkdir()
        done = self.tool("run", "--report", "out/r.html", "--stats=~/s.json",
                         "sh", "-c", 'rmdir out; "$@"', "sh", *subject("open close"),
                         env={"HOME": self.scratch}, status=125)
        self.assertEqual(done.stderr.count("cannot write out/r.html: No such file"), 1)
        check_dump(self.read("s.json"))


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
