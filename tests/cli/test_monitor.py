"""top, dump, and the layer's endpoint behind them."""
import json
import os
import re
import socket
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
