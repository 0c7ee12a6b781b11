"""What the statistics say of automatic defragmentation."""
import re

from dump_rules import check_dump
from support import FIXTURES, MIB, ToolTest, dump_editor, extras, script, subject

SOURCE = FIXTURES.parents[2]


class Defragmentation(ToolTest):
    def test_moves_and_pins_reach_the_dump_and_the_summary(self):
        # Only the memory with nothing bound can move.
        steps = f"open image 256 256 sky allocate 64 {MIB} thin buffer 100 mesh {'idle ' * 20} free 34 close"
        done = self.tool("run", "--set", "auto_defragment=true", "--stats", "s.json", *subject(steps))
        layer = extras(check_dump(self.read("s.json")))
        figures = layer["Defragmentation"]
        self.assertGreater(figures["MovedAllocations"], 0)
        self.assertEqual(figures["MovedBytes"], figures["MovedAllocations"] * MIB)
        self.assertGreater(figures["ReleasedBytes"], 0)
        # The buffer is under a sparse page, which is the reason only on a driver with sparse binding.
        self.assertIn({reason: pinned["Allocations"] for reason, pinned in figures["Pinned"].items()},
                      [{"image": 1, "plain_buffer": 1}, {"image": 1, "small_buffer": 1}])
        self.assertEqual(layer["Process"]["AllocationsRequested"], 66)
        self.assertRegex(done.stderr, f"defragmentation +{figures['MovedAllocations']} moved")
        self.assertRegex(done.stderr, "pinned +1 image, 1 (plain|small)_buffer\n")

    def test_the_summary_counts_what_came_back_from_the_host(self):
        edit = dump_editor(f'layer["Defragmentation"] = dict(ReturnedAllocations=3, ReturnedBytes={MIB})')
        summary = self.tool("run", *script(subject("open allocate 1 64 free 1 close"), edit)).stderr
        self.assertRegex(summary, r"back from the host +3 \(1.0 MiB\)\n")

    def test_the_report_explains_every_reason(self):
        names = [re.findall(r'"([a-z_]+)",', (SOURCE / "layer" / path).read_text())
                 for path in ["core/memory/unpooled.c", "features/auto_defragmentation/pins.c"]]
        explained = re.findall(r'\["([a-z_]+)", "', (SOURCE / "cli/page/reasons.js").read_text())
        self.assertGreater(len(explained), 20)
        self.assertEqual(explained, names[0] + names[1])
