"""scripts/check_includes.py, on made-up trees."""
import itertools
import runpy
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "scripts/check_includes.py"
PROBLEMS = runpy.run_path(str(SCRIPT))["problems"]
UPWARDS = ["allocator/a.h", "layer/base/config/a.h", "layer/core/a.h", "layer/services/a.h",
           "layer/features/extension/a.h", "layer/a.h"]


def run_script(root):
    return subprocess.run([sys.executable, SCRIPT, root], capture_output=True, text=True)


def check(files, checker=lambda root: list(PROBLEMS(root))):
    with tempfile.TemporaryDirectory() as root:
        for name, text in files.items():
            path = Path(root, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return checker(Path(root))


def check_pair(source, target):
    return check({source: f'#include "{target}"\n', target: ""})


def ring(length):
    """No header includes another, so this is a circle only of modules."""
    files = {f"layer/core/m{i}.c": f'#include "layer/core/m{(i + 1) % length}.h"\n' for i in range(length)}
    return files | {f"layer/core/m{i}.h": "" for i in range(length)}


class CheckIncludes(unittest.TestCase):
    def assert_one(self, problems, words):
        self.assertEqual(len(problems), 1, problems)
        self.assertIn(words, problems[0])

    def test_includes_point_down(self):
        for lower, higher in itertools.combinations(UPWARDS, 2):
            self.assertEqual(check_pair(higher, lower), [])
            self.assert_one(check_pair(lower, higher), f"{lower}:1: includes {higher}: that points up")

    def test_every_spelling_counts(self):
        for line in ('#include "../a.h"', "#include <layer/a.h>", '  #  include"layer/a.h" // why'):
            files = {"layer/core/b.def": f'/*\n*/ char *glob = "/*";\n{line}\n/**/', "layer/a.h": ""}
            self.assert_one(check(files), "layer/core/b.def:3: includes layer/a.h")

    def test_comments_do_not(self):
        text = '// #include "layer/a.h"\n/*\n#include "layer/a.h"\n*/\n'
        self.assertEqual(check({"layer/core/b.c": text, "layer/a.h": ""}), [])

    def test_the_allocator_knows_no_vulkan(self):
        for header in ("<vulkan/vulkan_core.h>", '"vk_vma_layer.h"'):
            files = {"include/vk_vma_layer.h": "", "layer/base/a.c": f"#include {header}\n"}
            self.assertEqual(check(files), [])
            files["allocator/a.c"] = f"#include <stdint.h>\n#include {header}\n"
            self.assert_one(check(files), "must not know Vulkan")

    def test_features_keep_to_the_table(self):
        extension, passes = "layer/features/extension/a.h", "layer/features/defragmentation/a.h"
        self.assertEqual(check_pair(passes, extension), [])
        self.assertEqual(check_pair(extension, "layer/features/extension/pools/b.h"), [])
        self.assert_one(check_pair(extension, passes), "extension must not depend on defragmentation")
        self.assert_one(check_pair("layer/features/statistics/a.c", extension), "must not depend")

    def test_the_tool_shares_only_the_base_and_the_protocol(self):
        for target in ("cli/b.h", "layer/base/log.h", "layer/features/statistics/protocol.h"):
            self.assertEqual(check_pair("cli/a.c", target), [])
        for target in ("layer/core/a.h", "layer/features/statistics/dump.h", "layer/a.h", "tests/a.h"):
            self.assert_one(check_pair("cli/a.c", target), "cli/ may include only")

    def test_the_layer_includes_neither_the_tool_nor_the_tests(self):
        for target in ("cli/a.h", "tests/a.h"):
            self.assert_one(check_pair("layer/a.c", target), "on no floor")

    def test_every_folder_has_a_floor(self):
        for folder in ("layer/other", "layer/core_extra", "layer/features"):
            self.assert_one(check({f"{folder}/a.c": ""}), f"{folder}/: the files in this folder")

    def test_a_circle_has_at_most_three_modules(self):
        outsider = {"layer/a.c": '#include "layer/core/m0.h"\n'}
        self.assertEqual(check(ring(3) | outsider), [])
        self.assert_one(check(ring(4) | outsider), "4 modules form a circle of includes: layer/core/m0, ")

    def test_circles_that_touch_count_as_one(self):
        files = ring(3) | {"layer/core/m0.h": '#include "n.h"\n', "layer/core/n.h": '#include "m0.h"\n'}
        self.assert_one(check(files), "4 modules")

    def test_the_exit_status_tells(self):
        self.assertEqual(check(ring(2), run_script).returncode, 0)
        for files, words in ((ring(5), "5 modules"), ({}, "has no sources")):
            result = check(files, run_script)
            self.assertEqual(result.returncode, 1)
            self.assertIn(words, result.stderr)


if __name__ == "__main__":
    unittest.main()
