"""The report's page for a dump with resources, in headless Chromium."""
from page_case import MARKUP, PageTest
from support import KIB, MIB, extras, leaky, line_of, subject
from tracked_dump import Resource, crowded_dump, tracked_dump

MAIN = "main game.c:90"
ROCKS = ("vmaCreateImage vk_mem_alloc.h:7", "create_texture gpu.c:40", "load_level level.c:12", MAIN)
STRIPPED = ("", MAIN)
SPARKS = ("create_buffer gpu.c:21", "emit particles.c:33", MAIN)


def game():
    """A chunk as VMA fills it, one as DXVK does, buffers on their own, and memory with nothing bound."""
    rocks = [Resource(f"rock_{index + 8}", "texture", index * MIB, MIB, "BC7_SRGB_BLOCK", ROCKS, made=1,
                      destroyed=12) for index in range(4)]
    targets = [Resource("chunk", "spanning", 0, 8 * MIB, destroyed=12),
               Resource("bloom", "render target", 0, 2 * MIB, "R16G16B16A16_SFLOAT", STRIPPED, destroyed=12),
               Resource("shadow", "depth", MIB, MIB, "D32_SFLOAT", STRIPPED, destroyed=12)]
    sparks = [(64 * KIB, [Resource("sparks", "vertex", 0, 64 * KIB, stack=SPARKS, made=sample)])
              for sample in range(1, 9)]
    return tracked_dump([(16 * MIB, rocks), (8 * MIB, targets), *sparks, (3 * MIB, [])])


def chunk_of(kind, used_mib, *more):
    return tracked_dump([(32 * MIB, [Resource("part", kind, 0, used_mib * MIB), *more])])


class Generated(PageTest):
    def totals(self, title):
        self.tab.probe("press", "#contents", title)
        return [row[:3] for row in self.tab.probe("rows", ".totals tr")[1:]]

    def listed(self):
        return [row[0] for row in self.tab.probe("rows", ".rows .row")]

    def test_the_map_draws_resources_inside_allocations_and_says_what_is_empty(self):
        text = self.show(game())["text"]["chunks"]
        self.assertIn("16 MiB25% full, 4 resources, 12 MiB empty", text)
        self.assertIn("12 MiB (50%) holds nothing. 6 MiB lies only in spanning buffers", text)
        textures, unused = self.tab.probe("colours", "#chunks canvas", ["texture", "unused"])[0]
        self.assertAlmostEqual(textures, 0.25, delta=0.01)
        self.assertAlmostEqual(unused, 0.75, delta=0.01)
        self.assertEqual(self.tab.probe("point", "#chunks canvas", 0.1, 0)[:7], [
            "rock_9", "1 MiB, texture", "BC7_SRGB_BLOCK, 512\u00d7512", "Usage: transfer_dst, sampled",
            "In memory type 0", "Made at 100 ms, frame 6; destroyed at 1.2 s, frame 72",
            "vmaCreateImage (vk_mem_alloc.h:7)"])
        self.assertEqual(self.tab.probe("point", "#chunks canvas", 0.5, 0), ["Empty", "12 MiB"])
        self.assertEqual(self.tab.probe("point", "#map canvas", 0, 0)[0], "rock_8")
        self.assertIn("25% full, 4 resources, 12 MiB empty", self.tab.probe("point", "#map canvas", 0.4, 0))
        self.assertIn("Nothing is bound to it", self.tab.probe("point", "#map canvas", 1, 0))

    def test_neither_a_spanning_buffer_nor_an_alias_hides_what_is_inside_it(self):
        text = self.show(game())["text"]["chunks"]
        self.assertIn("8 MiBAt least 25% full, 2 resources", text)
        shares = self.tab.probe("colours", "#chunks canvas", ["target", "depth", "spanning"])[1]
        for share, expected in zip(shares, [1 / 8, 1 / 8, 3 / 4]):
            self.assertAlmostEqual(share, expected, delta=0.01)
        lines = self.tab.probe("point", "#chunks .block + .block canvas", 0.2, 0)
        self.assertEqual(lines[0], "shadow")
        self.assertIn("Shares bytes with bloom", lines)

    def test_totals(self):
        self.show(game())
        self.assertEqual(self.totals("By name"), [
            ["(unused part of an allocation)", "1", "12 MiB"], ["chunk: spanning buffer", "1", "6 MiB"],
            ["rock_#", "4", "4 MiB"], ["(unnamed memory with nothing bound)", "1", "3 MiB"],
            ["bloom", "1", "2 MiB"], ["shadow", "1", "1 MiB"], ["sparks", "8", "512 KiB"]])
        self.assertIn(["vertex buffer", "8", "512 KiB"], self.totals("By kind"))
        self.assertIn(["BC7_SRGB_BLOCK", "4", "4 MiB"], self.totals("By format"))
        self.assertEqual(self.totals("By call site")[1:3], [
            ["create_texture (gpu.c:40) \u2190 load_level (level.c:12)", "4", "4 MiB"],
            ["libengine.so+0x12d5 \u2190 main (game.c:90)", "2", "3 MiB"]])

    def test_the_flame_graph_is_in_proportion_and_zooms(self):
        def widths():
            return dict(self.tab.evaluate(
                "probe.all('.flame button').map(each => [each.textContent, parseFloat(each.style.width)])"))
        self.show(game())
        self.tab.probe("press", "#contents", "Flame graph")
        self.assertAlmostEqual(widths()["main"], 100 * 7.5 / 28.5, delta=0.01)
        self.tab.probe("press", ".flame", "main")
        self.assertAlmostEqual(widths()["rock_#"], 100 * 4 / 7.5, delta=0.01)
        self.tab.probe("press", ".flame", "emit")
        self.assertEqual(widths(), dict.fromkeys(["all", "main", "emit", "create_buffer", "sparks"], 100))
        self.assertEqual(self.tab.probe("point", ".flame :nth-child(3)", 0.5, 0.5),
                         ["emit", "8 live, 512 KiB, 2% of all", "particles.c:33"])

    def test_the_list_is_searched_sorted_and_narrowed(self):
        self.assertIn("17 listed, 28.5 MiB", self.show(game())["text"]["contents"])
        self.tab.probe("search", "LEVEL.c bc7")
        self.tab.probe("press", ".list", "Name")
        self.assertEqual(self.listed(), ["rock_8", "rock_9", "rock_10", "rock_11"])
        self.tab.probe("press", ".list", "Name")
        self.assertEqual(self.listed(), ["rock_11", "rock_10", "rock_9", "rock_8"])
        self.tab.probe("search", "")
        self.tab.probe("press", ".totals", "sparks")
        self.assertEqual(self.listed(), ["sparks"] * 8)
        self.tab.probe("press", ".totals", "(unused part of an allocation)")
        self.assertEqual(self.tab.probe("rows", ".rows .row")[0][-1], "12 MiB")

    def test_the_maps_dim_what_is_not_listed(self):
        def opaque_share():
            return self.tab.probe("colours", "#chunks canvas", ["texture"])[0][0]
        self.show(game())
        self.tab.probe("search", "rock_1")
        self.assertAlmostEqual(opaque_share(), 2 / 16, delta=0.01)
        self.tab.probe("press", "#contents", "At the end")
        self.assertAlmostEqual(opaque_share(), 4 / 16, delta=0.01)

    def test_the_timeline_counts_frames_and_a_click_shows_what_was_live(self):
        self.assertIn("400 msframe 24", self.show(game())["text"]["timeline"])
        across = (62 + (1120 - 62) * 3.5 / 16) / 1120
        lines = self.tab.probe("point", "#timeline svg", across, 0.5)
        self.assertEqual(lines[0], "300 ms, frame 18")
        for line in ["4 MiB texture", "192 KiB vertex buffer", "27.5 MiB held from the driver"]:
            self.assertIn(line, lines)
        self.tab.probe("point", "#timeline svg", across, 0.5, "click")
        self.assertEqual(self.tab.probe("texts", "#contents h2"), ["Live at 300 ms, frame 18"])
        self.assertIn(["sparks", "3", "192 KiB"], self.totals("By name"))
        self.tab.probe("press", "#contents", "At the end")
        self.assertNotIn("rock_#", self.listed())
        self.assertIn("sparks", self.listed())

    def test_growth_is_attributed_even_if_it_was_freed(self):
        dump = game()
        resources = extras(dump)["Resources"]
        names = [group.get("Name") for group in resources["Groups"]]
        resources["Growing"] = [names.index("rock_#"), names.index("sparks")]
        for index in resources["Growing"]:
            resources["Groups"][index]["Growth"] = {
                "FromMilliseconds": 100, "ToMilliseconds": 800, "Count": 7, "Bytes": 448 * KIB,
                "BytesPerSecond": 640 * KIB, "BytesPerFrame": 11 * KIB}
        self.show(dump)
        rocks, sparks = self.tab.probe("texts", "#advice article")[:2]
        self.assertRegex(rocks, r"^Steady growth of 448 KiB: rock_#.*freed later.*level\.c:12")
        self.assertRegex(sparks, r"a second, or 11 KiB a frame. 512 KiB was never freed.*particles.c:33")

    def test_take_over_is_advised_only_where_it_can_help(self):
        spanning = Resource("", "spanning", 0, 32 * MIB)
        for dump, setting, asks, advised, words in [
            (chunk_of("vertex", 4), "off", "both", True, "88% of the program's own blocks holds nothing"),
            (chunk_of("texture", 4), "off", "images", True, "its images, and only those"),
            (chunk_of("vertex", 4), "off", "images", False, "28 MiB of that is empty"),
            (chunk_of("vertex", 4), "off", "never", False, "would not help"),
            (chunk_of("vertex", 4), "on", "never", False, "had no effect"),
            (chunk_of("vertex", 4), "on", "both", False, "28 MiB of that is empty"),
            (chunk_of("vertex", 4), "unsupported", "both", False, "28 MiB of that is empty"),
            (chunk_of("vertex", 20), "off", "both", False, ""),
            (chunk_of("texture", 4, spanning), "off", "both", False, ""),
        ]:
            extras(dump)["Settings"]["take_over"] = setting
            extras(dump)["Program"]["AsksAboutDedication"] = asks
            page = self.show(dump)
            self.assertEqual("take_over" in self.advised_config(page), advised, (setting, asks, words))
            self.assertIn(words, page["text"]["advice"])

    def test_a_dump_without_a_map_lists_the_groups(self):
        dump = game()
        del dump["DefaultPools"], dump["CustomPools"], extras(dump)["Resources"]["Map"]
        self.assertNotIn("chunks", self.show(dump)["text"])
        self.assertIn(["rock_#", "4", "4 MiB"], self.totals("By name"))
        self.assertIn("rock_#", self.listed())

    def test_names_formats_kinds_and_symbols_stay_text(self):
        odd = Resource(MARKUP, MARKUP, 0, MIB, MARKUP, (f"{MARKUP} <b>.c:1",))
        page = self.show(tracked_dump([(4 * MIB, [odd])]))
        for section in ["leaks", "timeline", "contents", "chunks", "map"]:
            self.assertIn(MARKUP, page["text"][section])
        self.assertEqual(self.tab.probe("point", "#chunks canvas", 0, 0)[0], MARKUP)
        for title in ["By kind", "By format", "By call site", "Flame graph"]:
            self.tab.probe("press", "#contents", title)
            self.assertIn(MARKUP, self.tab.probe("texts", ".totals")[0])
            self.assertEqual(self.tab.probe("look")["foreign"], 0)

    def test_the_page_says_where_names_come_from_if_it_has_none(self):
        for name in ["", "rock"]:
            text = self.show(tracked_dump([(MIB, [Resource(name, "vertex", 0, MIB)])]))["text"]["contents"]
            self.assertEqual("Nothing has a name" in text, not name)

    def test_a_name_cannot_reverse_the_text_after_it(self):
        page = self.show(tracked_dump([(MIB, [Resource("a\u202eb", "vertex", 0, MIB)])]))
        self.assertIn("a\ufffdb, with 1 MiB", page["text"]["advice"])

    def test_a_long_list_needs_few_elements_and_reaches_its_end(self):
        page = self.show(crowded_dump(20000, 1000))
        self.assertIn("20,000 listed", page["text"]["contents"])
        self.assertLess(page["elements"], 1500)
        self.tab.probe("press", ".list", "Name")
        self.tab.probe("scrollList", 1)
        self.assertEqual(self.listed()[-1], "jjj_19999")


class Recorded(PageTest):
    def test_a_leak_in_each_frame_is_one_row_with_its_source_line(self):
        for ending, title in [("destroy", "Leaks"), ("exit", "Live at exit")]:
            self.tool("run", "--stacks", "--report", "page.html", "--", *leaky(400, ending))
            self.open("page.html")
            self.assertEqual(self.tab.probe("texts", "#leaks h2"), [title])
            _, particles, meshes = self.tab.probe("rows", "#leaks tr")
            self.assertRegex(particles[0], r"^particles \(leaked each frame\)create_vertex_buffer")
            self.assertEqual((particles[2:4], meshes[2:4]), (["400", "25 MiB"], ["120", "15 MiB"]))
            self.assertRegex(self.tab.probe("texts", "#leaks summary")[0],
                             rf"draw_frame \(leaky.c:{line_of('// the leak')}\)$")

    def test_resources_that_leak_inside_freed_memory(self):
        steps = f"open buffer {MIB} rock_1 buffer {MIB} rock_2 abandon abandon close"
        self.tool("run", "--report", "page.html", "--", *subject(steps))
        text = self.open("page.html")["text"]["leaks"]
        self.assertRegex(text, r"rock_#.*22 MiB2 MiB of this was in memory")

    def test_a_diff(self):
        for name, steps in [("a", f"buffer {MIB} rock_1 buffer {4 * MIB} sky"),
                            ("b", f"buffer {MIB} rock_1 buffer {MIB} rock_2 buffer {KIB} <b>")]:
            self.tool("run", "--stats", f"{name}.json", "--", *subject(f"open {steps} close"))
        self.tool("diff", "a.json", "b.json", "-o", "page.html")
        page = self.open("page.html")
        self.assertRegex(page["text"]["header"], "Before: a.json.*After: b.json")
        self.assertIn("In use\u22123 MiBfrom 5 MiB to 2 MiB", page["text"]["headline"])
        self.assertEqual([row[:5] for row in self.tab.probe("rows", "#by-name tr")[1:]], [
            ["sky", "4 MiB", "0 B", "1 \u2192 0", "\u22124 MiB"],
            ["rock_#", "1 MiB", "2 MiB", "1 \u2192 2", "+1 MiB"],
            ["<b>", "0 B", "1 KiB", "0 \u2192 1", "+1 KiB"]])
