"""top, dump, and the layer's endpoint behind them."""
import fcntl
import json
import os
import re
import signal
import socket
import struct
import subprocess
import termios
import time
from pathlib import Path

from dump_rules import allocations, check_dump
from support import MIB, TOOL, ToolTest, extras, subject

ON = {"VMA_LAYER_ENABLE": 1}
MONITORED = {**ON, "VMA_LAYER_MONITOR": 1}
NOBODY = 65534


def connect(pid):
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(60)
    client.connect(f"\0vma-layer.{pid}")
    return client


def ask(pid, request):
    with connect(pid) as client:
        try:
            client.sendall(request)
            return client.recv(1)
        except (ConnectionResetError, BrokenPipeError):
            return b""


class Monitor(ToolTest):
    def waiting(self, *command, env=None):
        program = self.start(*command, env=env)
        return program, program.stdout.readline().strip()

    def finish(self, program):
        errors = program.communicate("\n", 60)[1]
        self.assertEqual(program.returncode, 0, errors)

    def test_top_and_dump_under_the_launcher(self):
        self.write("c.json", {"pools": [{"name": "big\x1b", "match": {"min_size": "1MiB"}}]})
        steps = subject(f"open buffer {MIB} kept allocate 9 4096 free 4 wait free 6 close")
        program, pid = self.waiting(TOOL, "run", "--limit", "1GiB", "--config", "c.json", *steps)
        screen = self.tool("top", "--count", "2", "--interval", "0.01", pid).stdout
        self.assertEqual(screen.count("10 allocations asked for"), 2)
        for row in [r" 6 +1.0 MiB .* 1.0 GiB  heap 0", r" 5 +20.0 KiB .*default pool",
                    r" 1 +1.0 MiB .*pool big\?"]:
            self.assertRegex(screen, row)

        now = check_dump(json.loads(self.tool("dump", pid).stdout))
        self.assertEqual((len(allocations(now)), extras(now)["Map"]["Moment"]), (6, "now"))
        self.tool("dump", "--peak", pid, "-o", "d.json")
        self.assertEqual(len(allocations(check_dump(self.read("d.json")))), 10)

        top = self.start(TOOL, "top", "--interval", "0.01", pid)
        top.stdout.readline()
        self.finish(program)
        self.assertIn("has ended", top.communicate(timeout=60)[0])
        self.assertIn("there is no process", self.tool("dump", pid, status=1).stderr)

    def test_a_program_is_found_by_its_name_or_its_launcher(self):
        name = f"a long name {os.getpid()}.exe"
        (self.scratch / name).symlink_to(subject("")[0])
        command = [TOOL, "run", "sh", "-c", '"$0" open wait close; true', f"./{name}"]
        launcher, pid = self.waiting(*command)
        self.assertIn(f"{pid}  {name}\n", self.tool("top").stdout)
        for word in [name.upper(), str(launcher.pid)]:
            self.assertIn(f"({pid})", self.tool("top", "--count", "1", word).stdout)
            dump = json.loads(self.tool("dump", word).stdout)
            self.assertEqual(extras(dump)["Program"]["ProcessId"], int(pid))

        second, second_pid = self.waiting(*command)
        choices = self.tool("top", name, status=1).stderr
        self.assertEqual(set(re.findall(r"^ *(\d+)  ", choices, re.M)), {pid, second_pid})
        self.finish(launcher)
        self.finish(second)
        self.assertIn("no program called", self.tool("top", name, status=1).stderr)

    def test_top_fits_the_terminal_and_leaves_it_as_it_was(self):
        self.write("c.json", {"pools": [{"name": f"{size} " + "long " * 10, "match": {"max_size": size}}
                                        for size in range(1, 9)]})
        steps = subject("open " + "".join(f"allocate 1 {n} " for n in range(1, 9)) + "wait free 8 close")
        program, pid = self.waiting(TOOL, "run", "--limit", "1000MiB", "--config", "c.json", *steps)
        keyboard, terminal = os.openpty()
        self.addCleanup(os.close, keyboard)
        self.addCleanup(os.close, terminal)
        fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 12, 80, 0, 0))
        before = termios.tcgetattr(terminal)
        for key, status in [(b"q", 0), (b"\x03", -signal.SIGINT)]:
            top = subprocess.Popen([TOOL, "top", "--interval", "1000", pid], stdin=terminal, stdout=terminal,
                                   start_new_session=True,
                                   preexec_fn=lambda: fcntl.ioctl(terminal, termios.TIOCSCTTY, 0))
            self.addCleanup(top.kill)
            screen = b""
            while not screen.endswith(b"nothing bound)\r\n"):
                screen += os.read(keyboard, 4096)
            lines = screen.decode().split("\x1b[2J")[-1].splitlines()
            self.assertEqual((len(lines), max(map(len, lines))), (11, 80))
            while termios.tcgetattr(terminal) == before and top.poll() is None:
                time.sleep(0.01)
            os.write(keyboard, key)
            self.assertEqual(top.wait(60), status)
            self.assertEqual(termios.tcgetattr(terminal), before)
        self.finish(program)

    def test_dumps_add_up_while_threads_allocate(self):
        program, pid = self.waiting(*subject("open churn close"), env=MONITORED)
        for arguments in [[pid], ["--peak", pid]] * 5:
            check_dump(json.loads(self.tool("dump", *arguments).stdout))
        self.finish(program)

    def test_bad_clients_do_no_harm(self):
        program, pid = self.waiting(*subject("open allocate 20000 64 wait free 20000 close"), env=MONITORED)
        self.assertEqual(ask(pid, b"nonsense\n"), b"")
        self.assertEqual(ask(pid, b"x" * 1000), b"")
        self.assertEqual(ask(pid, b"now\n"), b"{")  # and hangs up in the middle of the reply
        self.tool("top", "--count", "1", pid)
        with connect(pid):
            self.finish(program)

    def test_another_user_is_refused(self):
        if os.geteuid() != 0:
            self.skip_loudly("only root can act as another user")
        program, pid = self.waiting(*subject("open wait close"), env=MONITORED)
        os.seteuid(NOBODY)
        try:
            reply = ask(pid, b"now\n")
        finally:
            os.seteuid(0)
        self.assertEqual((reply, ask(pid, b"now\n")), (b"", b"{"))
        self.finish(program)

    def footprint(self, env):
        program, pid = self.waiting(*subject("open wait close"), env=env)
        status = dict(re.findall(r"(\w+):\s*(.*)", Path(f"/proc/{pid}/status").read_text()))
        sockets = sum(os.readlink(link).startswith("socket:") for link in Path(f"/proc/{pid}/fd").iterdir())
        if env != MONITORED:
            self.assertIn("no Vulkan device with the monitor on", self.tool("top", pid, status=1).stderr)
        self.finish(program)
        return int(status["Threads"]), sockets, status["SigCgt"]

    def test_nothing_is_added_when_off_and_no_signal_handler_when_on(self):
        threads, sockets, handlers = self.footprint({})
        self.assertEqual(self.footprint(ON), (threads, sockets, handlers))
        self.assertEqual(self.footprint(MONITORED), (threads + 2, sockets + 1, handlers))
