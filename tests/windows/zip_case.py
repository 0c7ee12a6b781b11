"""Runs programs under Wine, with the zip unpacked in a folder whose name no code page can hold."""
import json
import os
import shutil
import subprocess
import tempfile
import unittest
import zipfile
from pathlib import Path

BITS = int(os.environ["VMA_TEST_BITS"])
BUILT = Path(os.environ["VMA_TEST_BUILT"])
AWKWARD = "Spiele é 日本; 100%"
MIB = 1 << 20

_unpacked = tempfile.TemporaryDirectory()
with zipfile.ZipFile(os.environ["VMA_TEST_ZIP"]) as archive:
    archive.extractall(Path(_unpacked.name, AWKWARD))
[ROOT] = Path(_unpacked.name, AWKWARD).iterdir()
TOOLS = {64: ROOT / "bin/vma-layer.exe", 32: ROOT / "bin32/vma-layer.exe"}


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


def extras(dump):
    return dump["General"]["VmaLayer"]


class ZipTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory(suffix=" é日")
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)
        self.game = self.scratch / "Café.exe"
        shutil.copy(BUILT / "subject.exe", self.game)

    def subject(self, steps, *more):
        """The command line of subject.c."""
        return [windows_path(self.game), *steps.split(), *more]

    def start(self, *command, env=None):
        """Nothing shows the layer to the loader but what the test does."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("WINEVK_")}
        process = subprocess.Popen(["wine", *command], cwd=self.scratch, env={**inherited, **(env or {})},
                                   encoding="utf-8", stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.PIPE)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def finish(self, process, status=0):
        """Returns standard output and standard error."""
        output, errors = process.communicate(timeout=120)
        self.assertEqual(process.returncode, status, output[-2000:] + errors[-2000:])
        return output, errors

    def execute(self, *command, status=0, env=None):
        return self.finish(self.start(*command, env=env), status)

    def tool(self, *arguments, **options):
        return self.execute(TOOLS[BITS], *arguments, **options)

    def tool_with(self, variable, value, *arguments):
        """For the variables that Wine sets by itself."""
        line = subprocess.list2cmdline([windows_path(TOOLS[BITS]), *arguments])
        return self.execute(*self.subject("setenv", variable, value, "start", line, "join"))

    def write(self, name, content):
        path = self.scratch / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        return path

    def read(self, name):
        return json.loads((self.scratch / name).read_text(encoding="utf-8"))
