"""Runs the installed tool in a scratch directory."""
import json
import os
import shlex
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

PREFIX = Path(os.environ["VMA_TEST_PREFIX"])
TOOL = PREFIX / "bin" / "vma-layer"
FIXTURES = Path(__file__).parent / "fixtures"
KIB = 1 << 10
MIB = 1 << 20


def changed_environment(changes):
    """A value of None removes the variable."""
    merged = {**os.environ, **(changes or {})}
    return {name: str(value) for name, value in merged.items() if value is not None}


def fixture(name):
    return json.loads((FIXTURES / name).read_bytes().decode(errors="replace"))


def page_data(page):
    """What the tool has put into a page."""
    return json.loads(page.partition('id="dump"')[2].partition(">")[2].partition("</script>")[0])


class ToolTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)

    def execute(self, *command, status=0, env=None, **options):
        done = subprocess.run(command, cwd=self.scratch, env=changed_environment(env), capture_output=True,
                              text=True, errors="replace", timeout=120, check=False, **options)
        self.assertEqual(done.returncode, status, done.stdout[-2000:] + done.stderr[-2000:])
        return done

    def tool(self, *arguments, **options):
        return self.execute(TOOL, *arguments, **options)

    def start(self, *command, env=None, **options):
        process = subprocess.Popen(command, cwd=self.scratch, env=changed_environment(env), text=True,
                                   stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                   **options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def write(self, name, content):
        path = self.scratch / name
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return path

    def read(self, name):
        return json.loads((self.scratch / name).read_text(encoding="utf-8"))

    def skip_loudly(self, reason):
        with open(os.environ["VMA_TEST_SKIP_LOG"], "a", encoding="utf-8") as log:
            print(f"SKIPPED {self.id()}: {reason}", file=log)
        self.skipTest(reason)


def subject(steps, *more):
    """The command line of subject.c."""
    return [os.environ["VMA_TEST_SUBJECT"], *steps.split(), *more]


def leaky(frames, ending="destroy", edited=False):
    """The command line of tracker/leaky.c. When edited, it has three more lines at its top."""
    return [os.environ["VMA_TEST_LEAKY_EDITED" if edited else "VMA_TEST_LEAKY"], str(frames), ending]


def script(*commands):
    return ["sh", "-c", "; ".join(shlex.join(map(str, command)) for command in commands)]


def dump_editor(code):
    """A command for the end of a script. Its code changes `layer` in the one dump that run will read."""
    return [sys.executable, "-c", f"""import glob, json, os
(path,) = glob.glob(os.environ["VMA_LAYER_LAUNCHER_DIRECTORY"] + "/*.json")
dump = json.load(open(path))
layer = dump["General"]["VmaLayer"]
{code}
json.dump(dump, open(path, "w"))"""]


def line_of(text):
    """The number of the one line of leaky.c that has this text."""
    lines = (FIXTURES.parents[1] / "tracker/leaky.c").read_text().splitlines()
    (number,) = [number for number, line in enumerate(lines, 1) if text in line]
    return number


def with_groups(groups, build="aa"):
    """A dump with resources. Each group is its name, count, bytes and a stack such as "load:10 main:20"."""
    dump = fixture("format-1.json")
    frames: list[dict[str, Any]] = []
    stacks: list[list[int]] = [[]]
    rows = []
    for name, count, size, stack in groups:
        stacks.append([])
        for function, line in (frame.rsplit(":", 1) for frame in stack.split()):
            stacks[-1].append(len(frames))
            named = {"Function": function, "File": f"/{build}/game.c", "Line": int(line)} if function else {}
            frames.append({"Module": 0, "Offset": int(line), **named})
        rows.append({**({"Name": name} if name else {}), "Kind": "vertex", "Stack": len(stacks) - 1,
                     "Count": 0, "Bytes": 0, "MapCount": count, "MapBytes": size, "PeakBytes": size})
    extras(dump)["Resources"] = {"Groups": rows, "Growing": [], "Stacks": stacks, "Frames": frames,
                                 "Modules": [{"Path": f"/{build}/game", "BuildId": build}]}
    return dump


def extras(dump):
    return dump["General"]["VmaLayer"]


# fixtures/format-1.json is the stats_file of these steps under this config.
SCENE = (f"open buffer {64 * KIB} forgotten leak image 1024 512 sky buffer {12 * MIB} terrain sleep 20 "
         f"allocate 6 {64 * KIB} unpoolable {64 * KIB} sleep 20 free 9 sleep 20 close")
SCENE_CONFIG = {"heap_limits": {"0": "32MiB"},
                "pools": [{"name": "small", "match": {"max_size": "64KiB"}, "block_size": "1MiB"}]}
