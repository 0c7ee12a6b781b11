"""vma-layer diff."""
import copy
import random

from page_case import PageTest
from support import FIXTURES, KIB, MIB, ToolTest, extras, fixture, leaky, line_of, page_data, with_groups

HOSTILE = "</script>\x1b[2J\u009b\n%s"


def changes(table):
    return [(row["Label"], row["After"]["Count"] - row["Before"]["Count"],
             row["After"]["Bytes"] - row["Before"]["Bytes"]) for row in table]


class Diff(ToolTest):
    def compare_files(self):
        """The tables by title. The text and the rest of the page's data are left in members."""
        self.text = self.tool("diff", "a.json", "b.json", "-o", "d.html").stdout
        self.data = page_data((self.scratch / "d.html").read_text(encoding="utf-8"))["Diff"]
        return {table["Title"]: table["Rows"] for table in self.data["Tables"]}

    def compare(self, before, after):
        self.write("a.json", before)
        self.write("b.json", after)
        return self.compare_files()

    def sites(self, before, after, build="bb"):
        return changes(self.compare(with_groups(before), with_groups(after, build)).get("By call site", []))


class Groups(Diff):
    def test_growth_comes_first_and_what_is_unchanged_is_left_out(self):
        tables = self.compare(
            with_groups([("same", 1, KIB, ""), ("gone", 2, 2 * MIB, ""), ("rock_#", 1, MIB, "")]),
            with_groups([("rock_#", 2, 2 * MIB, ""), ("", 1, KIB, ""), ("same", 1, KIB, ""),
                         ("rock_#", 2, 2 * MIB, "")]))
        self.assertEqual(changes(tables["By name"]),
                         [("rock_#", 3, 3 * MIB), ("(unnamed vertex buffer)", 1, KIB),
                          ("gone", -2, -2 * MIB)])
        self.assertEqual(list(tables), ["By name", "By kind"])
        self.assertRegex(self.text, r"\n +\+3.0 MiB +\+3 +1.0 MiB +4.0 MiB  rock_#\n")
        self.assertRegex(self.text, r"\n +-2.0 MiB +-2 +2.0 MiB +0 B  gone\n")

    def test_a_dump_does_not_differ_from_itself(self):
        for path in sorted(FIXTURES.glob("*.json")):
            self.assertIn("Nothing in use grew or shrank", self.tool("diff", path, path).stdout, path)

    def test_rows_agree_with_a_model_and_the_largest_are_printed(self):
        generator = random.Random(1)
        sides = [[(f"n{generator.randrange(300)}x", 1, generator.randrange(1, MIB), "") for _ in range(900)]
                 for _ in range(2)]
        model: dict[str, int] = {}
        for sign, groups in zip([-1, 1], sides):
            for name, _, size, _ in groups:
                model[name] = model.get(name, 0) + sign * size
        rows = changes(self.compare(*map(with_groups, sides))["By name"])
        self.assertEqual([(name, size) for name, _, size in rows],
                         sorted(model.items(), key=lambda row: -int(row[1])))
        largest = sorted(model, key=lambda name: -abs(model[name]))[:12]
        self.assertEqual({name for name in model if name in self.text}, set(largest))
        self.assertIn(f"({len(model) - 12} more", self.text)
        everything = self.tool("diff", "--all", "a.json", "b.json").stdout
        self.assertTrue(all(name in everything for name in model))

    def test_names_and_symbols_stay_text(self):
        after = with_groups([(HOSTILE, 1, KIB, "f:1 g:2"), ("\u3042" * 2000, 1, 1, "")])
        for frame in extras(after)["Resources"]["Frames"]:
            frame.update(Function=HOSTILE, File="\x1b.c")
        tables = self.compare(with_groups([("a", 1, 1, "f:1")]), after)
        self.assertEqual(tables["By name"][0]["Label"], HOSTILE)
        self.assertEqual(set(tables["By name"][1]["Label"]), {"\u3042"})
        self.assertEqual(len(tables["By call site"][0]["Stack"]), 2)
        self.assertNotRegex(self.text, "[\x1b\u009b\ufffd]|\n%s")

    def test_indexes_out_of_range_do_no_harm(self):
        after = with_groups([("a", 1, KIB, "f:1"), ("b", 1, 2**64, "f:1"), ("b", 1, 2**64, "f:1")], "bb")
        resources = extras(after)["Resources"]
        resources["Groups"][0]["Stack"] = 2**40
        resources["Stacks"][2] = [99, "x", -1]
        resources["Frames"][2]["Module"] = 7
        self.assertIn("a", [row["Label"] for row in self.compare(with_groups([]), after)["By name"]])

    def test_what_cannot_be_compared_is_said(self):
        with_stacks = with_groups([("a", 1, KIB, "f:1")])
        several = copy.deepcopy(with_stacks)
        extras(several)["Others"] = [fixture("format-1.json")]
        for other, note in [(fixture("format-1.json"), "Only one dump has buffers and images"),
                            (with_groups([("a", 1, KIB, "")]), "Only one dump has call sites"),
                            (with_groups([("a", 1, KIB, ":1")]), "Only one dump has the names of its"),
                            (fixture("vma-brief.json"), "no detailed map"), (several, "several processes")]:
            self.compare(with_stacks, other)
            self.assertIn(note, self.text)
            self.assertIn(note, " ".join(self.data["Notes"]))

    def test_files(self):
        self.compare(fixture("vma-2.json"), fixture("vma-3.json"))
        self.assertIn("same file", self.tool("diff", "a.json", "b.json", "-o", "b.json", status=1).stderr)
        self.assertIn("absent.json", self.tool("diff", "a.json", "absent.json", status=1).stderr)
        before = (self.scratch / "a.json").read_text()
        piped = self.tool("diff", "-", "b.json", "-o", "-", input=before).stdout
        self.assertTrue(piped.startswith("<!DOCTYPE html>"))
        self.assertEqual(page_data(piped)["Diff"]["Tables"], self.data["Tables"])


class CallSites(Diff):
    def test_one_build_is_compared_line_by_line(self):
        self.assertEqual(self.sites([("", 1, 1, "f:10"), ("", 1, 5, "f:20")],
                                    [("", 1, 5, "f:20"), ("", 1, 9, "f:30")], build="aa"),
                         [("f (game.c:30)", 1, 9), ("f (game.c:10)", -1, -1)])

    def test_lines_that_have_moved_still_match(self):
        self.assertEqual(self.sites([("", 1, 1, "f:90 main:5 start:1"), ("", 1, 5, "f:99 main:5")],
                                    [("", 2, 8, "f.isra.0:108 main:6"), ("", 1, 1, "f:99 main:6 other:2")]),
                         [("f (game.c:108)", 1, 3)])

    def test_a_new_site_among_old_ones_is_told_by_its_name(self):
        self.assertEqual(self.sites([("a", 1, 1, "f:10"), ("b", 1, 5, "f:20")],
                                    [("a", 1, 1, "f:11"), ("new", 1, 7, "f:20"), ("b", 1, 5, "f:21")]),
                         [("f (game.c:20)", 1, 7)])

    def test_sites_that_cannot_be_told_apart_get_no_line(self):
        self.assertEqual(self.sites([("", 1, 1, "f:10")], [("", 1, 1, "f:11"), ("", 1, 7, "f:20")]),
                         [("f", 1, 7)])

    def test_callers_tell_sites_apart(self):
        self.assertEqual(self.sites([("", 1, 4, "make:1 sky:2")], [("", 1, 4, "make:1 sea:2")]),
                         [("make (game.c:1)", 1, 4), ("make (game.c:1)", -1, -4)])
        self.assertIn("from sea (game.c:2)", self.text)

    def test_without_symbols(self):
        self.assertEqual(self.sites([("", 1, 1, ":16"), ("", 1, 5, ":32")],
                                    [("", 1, 1, ":32"), ("", 3, 6, ":48")]),
                         [("game+0x30", 2, 1)])

    def test_a_real_program_after_an_edit_and_with_other_compiler_flags(self):
        self.tool("run", "--stacks", "--stats", "a.json", "--", *leaky(10))
        self.tool("run", "--stacks", "--stats", "b.json", "--", *leaky(30, edited=True))
        tables = self.compare_files()
        # The peak is the level's, and the same in both.
        self.assertEqual(list(tables), ["At the end, by name", "At the end, by call site"])
        self.assertEqual(changes(tables["At the end, by name"]),
                         [("particles (leaked each frame)", 20, 20 * 64 * KIB)])
        (site,) = tables["At the end, by call site"]
        self.assertEqual(site["Stack"][0], f"create_vertex_buffer (leaky.c:{line_of('// the creation') + 3})")
        self.assertIn(f"draw_frame (leaky.c:{line_of('// the leak') + 3})", site["Stack"])
        self.assertEqual((site["Before"]["Count"], site["After"]["Count"]), (10, 30))


class WithoutResources(Diff):
    def test_allocations_are_compared_by_name_size_and_kind(self):
        after = fixture("vma-2.json")
        after["DedicatedAllocations"]["Type 2"] = [
            {"Type": "BUFFER", "Size": 64 * KIB, "UserData": "0x99"},
            {"Type": "IMAGE_OPTIMAL", "Size": MIB, "UserData": "rock_18"}]
        tables = self.compare(fixture("vma-2.json"), after)
        self.assertEqual(changes(tables["By name"]),
                         [("rock_#", 1, MIB), ("(unnamed: buffer)", 1, 64 * KIB),
                          ("shadow map", -1, -8 * MIB)])
        self.assertEqual(changes(tables["By size"])[1], ("64.0 KiB each", 1, 64 * KIB))
        self.assertEqual(changes(tables["By kind"]),
                         [("buffer", 1, 64 * KIB), ("image optimal", 0, -7 * MIB)])

    def test_without_a_map_only_heaps_are_compared(self):
        tables = self.compare(fixture("vma-2.json"), fixture("vma-brief.json"))
        self.assertEqual(list(tables), ["By heap"])
        self.assertEqual(changes(tables["By heap"]), [("Heap 0", 5, 11 * MIB - 68 * KIB)])
        self.assertIn("change  +10.9 MiB in use, +5 allocations, +115 MiB held", self.text)

    def test_leaks_are_named_only_if_all_are_listed(self):
        after = fixture("format-1.json")
        leaks = extras(after)["Leaks"]
        leaks.update(Allocations=2, Largest=leaks["Largest"] * 2)
        extras(after)["Device"]["Total"].update(LiveAllocations=501, LiveBytes=MIB)
        tables = self.compare(fixture("format-1.json"), after)
        self.assertEqual(changes(tables["At the end, by name"]), [("forgotten", 1, 64 * KIB)])
        leaks["Allocations"] = 501
        tables = self.compare(fixture("format-1.json"), after)
        self.assertEqual(changes(tables["At the end"]), [("(all allocations)", 500, MIB - 64 * KIB)])


class Page(PageTest):
    def test_the_page_shows_what_the_command_found(self):
        self.write("a.json", with_groups([("sky", 1, MIB, "load:3")]))
        self.write("b.json", with_groups([(HOSTILE, 7, 5 * MIB, "draw:9 main:2")]))
        self.tool("diff", "a.json", "b.json", "-o", "d.html")
        text = " ".join(self.open("d.html")["text"].values())
        for part in ["</script>", "+5 MiB", "sky", "draw (game.c:9)"]:
            self.assertIn(part, text)
