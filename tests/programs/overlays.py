"""Under `vma-layer run`, what an overlay allocates is counted, wherever the overlay is installed."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from display import Display

PREFIX = Path(os.environ["VMA_TEST_PREFIX"])
MANIFESTS = Path("/usr/share/vulkan/implicit_layer.d")
OVERLAYS = {"mangohud*": {"MANGOHUD": "1"}, "vkbasalt*": {"ENABLE_VKBASALT": "1"}}


class Overlays(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)
        self.display = Display(scratch.name)
        self.addCleanup(self.display.close)

    def figures(self, env, *options):
        command = [PREFIX / "bin/vma-layer", "run", "--stats", "-", *options, "vkcube", "--c", "5"]
        done = subprocess.run(command, env={**os.environ, "DISPLAY": self.display.name, **env},
                              cwd=self.scratch, capture_output=True, text=True, timeout=120, check=False)
        self.assertIn("{", done.stdout, done.stderr)
        return json.loads(done.stdout[done.stdout.index("{"):])["General"]["VmaLayer"]["Process"]

    def test_overlays_count_against_the_limit(self):
        alone = self.figures({})
        # The tests see no layer of the system's, and this directory comes after the layer's own.
        directory = self.scratch / "vulkan/implicit_layer.d"
        directory.mkdir(parents=True)
        for pattern, switch in OVERLAYS.items():
            manifests = [path for path in MANIFESTS.glob("*") if Path(path.name.lower()).match(pattern)]
            if not manifests:
                with open(os.environ["VMA_TEST_SKIP_LOG"], "a", encoding="utf-8") as log:
                    print(f"SKIPPED {self.id()}: {pattern} is not installed", file=log)
                continue
            for manifest in manifests:
                shutil.copy(manifest, directory)
            env = {**switch, "XDG_DATA_DIRS": f"{os.environ['XDG_DATA_DIRS']}:{self.scratch}",
                   "VMA_LAYER_ENABLE": "1"}
            with self.subTest(pattern):
                both = self.figures(env)
                self.assertGreater(both["AllocationsRequested"], alone["AllocationsRequested"])
                self.assertEqual(both["AllocationsFailed"], 0)
                limit = ["--limit", f"{alone['PeakHeldBytes']}B"]
                self.assertGreater(self.figures(env, *limit)["AllocationsFailed"], 0)


if __name__ == "__main__":
    unittest.main()
