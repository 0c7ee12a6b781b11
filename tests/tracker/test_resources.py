"""Resources and call sites in the dump that `vma-layer run` writes."""
import os
import re
import shutil
import signal
import socket
from pathlib import Path

from display import Display
from dump_rules import allocations, check_dump
from support import MIB, ToolTest, extras, line_of

LEAKY = os.environ["VMA_TEST_LEAKY"]
HERE = Path(__file__).parent
PARTICLES = "particles (leaked each frame)"


def frames_of(resources, stack):
    return [resources["Frames"][index] for index in resources["Stacks"][stack]]


class ResourceTest(ToolTest):
    def record(self, *command, options=(), **others):
        self.said = self.tool("run", "--stats", "s.json", *options, "--", *command, **others).stderr
        self.dump = check_dump(self.read("s.json"))
        self.resources = extras(self.dump)["Resources"]

    def group(self, name):
        found, = [each for each in self.resources["Groups"] if each.get("Name") == name and each["Made"]]
        return found

    def frames(self, *command, **options):
        self.record(*command, options=["--stacks"], **options)
        return frames_of(self.resources, self.group(PARTICLES)["Stack"])


class Leaks(ResourceTest):
    def check_leak(self, ending, *options):
        self.record(LEAKY, "400", ending, options=options)
        groups = self.resources["Groups"]
        leaks = [groups[index] for index in extras(self.dump)["Leaks"]["Groups"]]
        self.assertEqual([(each["Name"], each["Kind"], each["Count"], each["Bytes"]) for each in leaks],
                         [(PARTICLES, "vertex", 400, 25 * MIB), ("static mesh", "vertex", 120, 15 * MIB)])
        self.assertEqual([groups[index]["Name"] for index in self.resources["Growing"]], [PARTICLES])
        self.assertEqual({each["Name"] for each in allocations(self.dump)}, {"level texture staging"})
        self.assertEqual(max(self.resources["Timeline"]["Kinds"]["vertex"]), 80 * MIB)
        self.assertEqual(leaks[0]["History"][-2:], [400, 25 * MIB])

    def test_a_leak_in_every_frame_is_one_group_with_its_source_line(self):
        self.check_leak("destroy", "--stacks")
        frames = frames_of(self.resources, self.group(PARTICLES)["Stack"])
        self.assertEqual([(each["Function"], Path(each["File"]).name, each["Line"], "Inlined" in each)
                          for each in frames[:3]],
                         [("create_vertex_buffer", "leaky.c", line_of("// the creation"), True),
                          ("add_buffer", "leaky.c", line_of("// the inlined call"), False),
                          ("draw_frame", "leaky.c", line_of("// the leak"), False)])
        table = self.resources["Map"]
        self.assertEqual({self.resources["Groups"][index]["Name"] for index in table["Live"]["Group"]},
                         {"level texture staging"})
        of_memory = frames_of(self.resources, table["Allocations"]["Stack"][0])
        self.assertIn(line_of("// the allocation"), [each.get("Line") for each in of_memory])

    def test_so_it_is_when_the_program_exits_with_its_device(self):
        self.check_leak("exit")
        self.assertEqual(self.resources["Stacks"], [[]])

    def test_growth_is_found_although_all_is_freed_at_exit(self):
        self.record(LEAKY, "400", "tidy")
        self.assertEqual(extras(self.dump)["Leaks"]["Groups"], [])
        self.assertGreater(self.group(PARTICLES)["Growth"]["Bytes"], 12 * MIB)

    def test_totals_are_exact_after_a_crash(self):
        self.record(LEAKY, "3", "abort", status=-signal.SIGABRT)
        self.assertEqual(self.resources["Total"],
                         {"Count": 123, "Bytes": 15 * MIB + 3 * 65536, "Made": 163, "Frames": 0})


class Stacks(ResourceTest):
    def setUp(self):
        super().setUp()
        shutil.copy(LEAKY, self.scratch / "leaky")

    def test_other_layers_and_the_loader_are_trimmed(self):
        self.frames("./leaky", "1", "validated")
        modules = [Path(each["Path"]).name for each in self.resources["Modules"]]
        self.assertEqual([name for name in modules if re.search("vulkan|VkLayer", name)], [])
        self.assertEqual(modules[0], "leaky")

    def test_cxx_names_are_demangled(self):
        self.execute(os.environ["VMA_TEST_CXX"], "-shared", "-fPIC", "-O1", "-g", "-o", "p.so",
                     HERE / "plugin.cpp")
        frames = self.frames("./leaky", "1", "destroy", "./p.so")
        self.assertRegex(frames[3]["Function"], r"^game::Loop<void \(\*\)\(\)>::run\(int, ")
        self.assertEqual(Path(frames[3]["File"]).name, "plugin.cpp")

    def test_without_debug_information_there_is_an_offset_and_no_server_is_asked(self):
        self.execute("strip", "leaky")
        with socket.create_server(("127.0.0.1", 0)) as server:
            frames = self.frames("./leaky", "1", "destroy", env={
                "DEBUGINFOD_URLS": f"http://127.0.0.1:{server.getsockname()[1]}", "DEBUGINFOD_TIMEOUT": 1})
            server.setblocking(False)
            self.assertRaises(BlockingIOError, server.accept)
        self.assertEqual(sorted(frames[0]), ["Module", "Offset"])
        found = self.execute("addr2line", "-e", LEAKY, hex(frames[0]["Offset"])).stdout
        self.assertRegex(found, rf"leaky\.c:{line_of('// the creation')}\b")

    def test_a_separate_debug_file_is_found(self):
        self.execute("objcopy", "--only-keep-debug", "leaky", "leaky.debug")
        self.execute("objcopy", "--strip-all", "--add-gnu-debuglink=leaky.debug", "leaky")
        self.assertEqual(self.frames("./leaky", "1", "destroy")[0]["Line"], line_of("// the creation"))

    def test_another_build_or_a_pipe_in_the_programs_place_is_not_read(self):
        for replacement in "cp /bin/true leaky", "mkfifo leaky":
            script = f"cp '{LEAKY}' . && ./leaky 1 destroy && rm leaky && {replacement}"
            frames = self.frames("sh", "-c", script)
            self.assertEqual(sorted(frames[0]), ["Module", "Offset"])
            self.assertEqual("no longer the build that ran" in self.said, replacement.startswith("cp"))


class Windows(ResourceTest):
    def test_swapchain_images_are_estimated_and_presents_counted(self):
        if os.environ["VMA_TEST_SANITIZE"]:
            self.skip_loudly("vkcube cannot load a sanitized layer")
        display = Display(str(self.scratch))
        self.addCleanup(display.close)
        self.record("vkcube", "--c", "5", "--width", "200", "--height", "100", env={"DISPLAY": display.name})
        chain, = [each for each in self.resources["Groups"] if each["Kind"] == "swapchain"]
        self.assertGreaterEqual(chain["MapCount"], 2)
        self.assertEqual((chain["Count"], chain["MapBytes"]), (0, chain["MapCount"] * 200 * 100 * 4))
        self.assertEqual(self.resources["Total"]["Frames"], 5)
        self.assertEqual(self.resources["Timeline"]["Frames"], sorted(self.resources["Timeline"]["Frames"]))
        kinds = {each["Kind"] for each in self.resources["Groups"]}
        self.assertLessEqual({"depth", "texture", "uniform"}, kinds)
