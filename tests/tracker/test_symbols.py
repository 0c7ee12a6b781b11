"""Frames are found among many symbols and units, with and without the table of addresses."""
import os
from pathlib import Path

from support import ToolTest, extras, fixture, page_data

UNITS, FUNCTIONS = 3, 40
BUILD_ID = "ab12" * 10


class Symbols(ToolTest):
    def setUp(self):
        super().setUp()
        for unit in range(UNITS):
            lines = [f'extern "C" int f{unit}_{i}(int x) {{ return x * {i + 2}; }}' for i in range(FUNCTIONS)]
            lines.append(f'extern "C" int weak{unit}(int) __attribute__((weak, alias("f{unit}_0")));')
            self.write(f"{unit}.cpp", "\n".join(lines).encode())
        # Sorted by name, the functions are not in the order of their lines, and each unit has many ranges.
        self.execute(os.environ["VMA_TEST_CXX"], "-shared", "-fPIC", "-g", "-ffunction-sections",
                     "-falign-functions=64", "-O1", f"-Wl,--build-id=0x{BUILD_ID},--sort-section=name",
                     "-o", "p.so", *(f"{unit}.cpp" for unit in range(UNITS)))
        rows = [line.split() for line in self.execute("nm", "-S", "p.so").stdout.splitlines()]
        self.functions = {row[3]: (int(row[0], 16), int(row[1], 16)) for row in rows
                          if len(row) == 4 and row[2] == "T"}
        self.assertEqual(len(self.functions), UNITS * FUNCTIONS)

    def resolve(self, offsets):
        dump = fixture("format-1.json")
        extras(dump)["Resources"] = {"Modules": [{"Path": str(self.scratch / "p.so"), "BuildId": BUILD_ID}],
                                     "Frames": [{"Module": 0, "Offset": offset} for offset in offsets]}
        done = self.tool("report", self.write("s.json", dump), "-o", "s.html")
        self.assertNotIn("warning", done.stderr)
        return extras(page_data((self.scratch / "s.html").read_text()))["Resources"]["Frames"]

    def test_a_symbol_has_its_first_and_last_byte_and_no_other(self):
        self.execute("strip", "p.so")
        expected = {0: None, 1 << 40: None}
        for name, (start, size) in self.functions.items():
            expected.update({start: name, start + size - 1: name, start + size: None})
        self.assertEqual({each["Offset"]: each.get("Function") for each in self.resolve(expected)}, expected)

    def test_lines_are_found_without_the_table_of_addresses(self):
        self.execute("objcopy", "--remove-section=.debug_aranges", "p.so")
        frames = self.resolve(start + size - 1 for start, size in self.functions.values())
        self.assertEqual([f"f{Path(each['File']).stem}_{each['Line'] - 1}" for each in frames],
                         list(self.functions))
