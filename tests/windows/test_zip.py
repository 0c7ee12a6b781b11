"""The zip as a Windows user meets it."""
import json
import re
import shutil
import subprocess
from pathlib import Path

from zip_case import AWKWARD, BITS, BUILT, MIB, ROOT, TOOLS, ZipTest, extras, windows_path

SOURCES = Path(__file__).parent
LAYER = "VK_LAYER_VMA_suballocator"
ELEVATED = {"VMA_TEST_ELEVATED": "1"}


def total(dump):
    return extras(dump)["Device"]["Total"]


class Files(ZipTest):
    def test_nothing_needs_a_library_that_windows_lacks(self):
        binaries = [*ROOT.rglob("*.dll"), *ROOT.rglob("*.exe")]
        self.assertEqual(len(binaries), 4)
        for binary in binaries:
            headers = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", binary], errors="replace")
            needed = {name.lower() for name in re.findall(r"DLL Name: (\S+)", headers)}
            self.assertEqual(needed - {"dbghelp.dll"}, {"kernel32.dll", "advapi32.dll", "msvcrt.dll"}, binary)
            if binary.suffix == ".dll":
                table = headers.split("[Ordinal/Name Pointer] Table")[1].split("\n\n")[0]
                self.assertEqual(re.findall(r"\] .* (\S+)$", table, re.MULTILINE),
                                 ["layer_negotiate_with_standby", "vkNegotiateLoaderLayerInterfaceVersion"])

    def test_windows_does_not_divert_the_tools_writes(self):
        for tool in ROOT.rglob("*.exe"):
            self.assertIn(b'<requestedExecutionLevel level="asInvoker"', tool.read_bytes())

    def test_a_tool_that_was_copied_alone_says_so(self):
        shutil.copy(TOOLS[BITS], self.scratch)
        _, errors = self.execute("vma-layer.exe", "run", "--", *self.subject("open"), status=125)
        self.assertIn("unpack the whole zip", errors)


class Run(ZipTest):
    def test_either_tool_pools_and_reports(self):
        for tool in TOOLS.values():
            _, errors = self.execute(tool, "run", "--stats", "統計.json", "--report", "報告.html", "--",
                                     *self.subject("open allocate 5000 4096 free 4998 close"))
            self.assertRegex(errors, r"Café\.exe")
            self.assertRegex(errors, r"allocations asked for +5,000")
            dump = self.read("統計.json")
            self.assertEqual(total(dump)["AllocationsPooled"], 5000)
            self.assertLess(total(dump)["DriverAllocations"], 20)
            self.assertEqual(extras(dump)["Leaks"]["Allocations"], 2)
            self.assertIn("Café.exe", (self.scratch / "報告.html").read_text(encoding="utf-8"))
            (self.scratch / "統計.json").unlink()

    def test_arguments_arrive_as_they_are(self):
        arguments = ["two words", "", 'a"b', "ends\\", "with space\\", '\\"', "日本 🎮", "*", "%PATH%", "&^|"]
        output, _ = self.tool("run", "--", *self.subject("echo", *arguments))
        self.assertEqual(output.splitlines(), arguments)

    def test_programs_are_found_as_cmd_finds_them(self):
        self.tool("run", "--", "CAFÉ", "exit", "3", status=3)
        (self.scratch / "sub").mkdir()
        self.game.rename(self.scratch / "sub/game.v2.exe")
        self.write("start.bat", "@sub\\game.v2.exe open allocate 7 4096 close\r\n")
        _, errors = self.tool("run", "--", "start")
        self.assertRegex(errors, r"game.v2.exe on .*\)\n.*allocations asked for +7 ")
        self.tool("run", "--", "game.v2", "exit", "4", status=4,
                  env={"WINEPATH": windows_path(self.scratch / "sub")})
        self.assertIn("cannot start absent", self.tool("run", "--", "absent", status=127)[1])

    def test_a_limit_holds(self):
        output, errors = self.tool("run", "--limit", "16MiB", "--",
                                   *self.subject(f"open heap allocate 20 {MIB} close"))
        self.assertEqual(int(output), 16 * MIB)
        self.assertRegex(errors, r"asked for +20 \(\d+ pooled, 4 failed")

    def test_a_crash_is_named_and_loses_no_figure(self):
        _, errors = self.tool("run", "--stats", "s.json", "--",
                              *self.subject("open allocate 9 4096 terminate 0xC0000005"), status=5)
        self.assertIn("killed by STATUS_ACCESS_VIOLATION", errors)
        self.assertRegex(errors, r"allocations asked for +9 ")
        self.assertEqual(extras(self.read("s.json"))["Ending"]["Signal"], "STATUS_ACCESS_VIOLATION")

    def test_it_waits_for_what_a_launcher_leaves(self):
        run = self.start(TOOLS[BITS], "run", "--wait", "--",
                         *self.subject("start", "Café.exe wait open allocate 6 4096 exit 9"))
        self.assertRegex(run.stderr.readline(), r"waiting for process \d+ \(Café.exe\);")
        _, errors = self.finish(run)
        self.assertIn("exited with status 9", errors)
        self.assertRegex(errors, r"allocations asked for +6 ")

    def test_its_own_files_are_removed(self):
        temporary = self.scratch / AWKWARD
        temporary.mkdir()
        _, errors = self.tool_with("TMP", windows_path(temporary), "run", "--",
                                   *self.subject("open allocate 2 4096"))
        self.assertRegex(errors, r"allocations asked for +2 ")
        self.assertEqual(list(temporary.iterdir()), [])

    def test_no_input_is_overwritten(self):
        self.write("Config.json", {})
        for output in ("CONFIG.JSON", "sub\\..\\café.EXE"):
            _, errors = self.tool("run", "--config", "Config.json", "--stats", output, "--",
                                  *self.subject("open"), status=125)
            self.assertIn("it is the same file as", errors)
        self.assertIn("cannot write", self.tool("run", "--stats", "no\\s.json", "--", "Café", status=125)[1])
        self.tool("run", "--stats", "NUL", "--", *self.subject("open close"))


class Stacks(ZipTest):
    def test_a_call_site_has_its_module_offset_and_line(self):
        self.tool("run", "--stacks", "--stats", "s.json", "--",
                  *self.subject("open buffer 4096 close"))
        resources = extras(self.read("s.json"))["Resources"]
        # The 32-bit loader's vkCreateBuffer keeps no frame pointer, which hides its caller.
        depth, call = (0, "vkCreateBuffer(") if BITS == 64 else (1, "memory_allocate(")
        frames = [resources["Frames"][stack[depth]] for stack in resources["Stacks"] if stack]
        [frame] = [frame for frame in frames if frame.get("Function") == "make_buffer"]
        self.assertEqual(resources["Modules"][frame["Module"]]["Path"], windows_path(self.game))
        self.assertIn(call, (SOURCES / "subject.c").read_text().splitlines()[frame["Line"] - 1])


class Exit(ZipTest):
    def test_statistics_are_written_however_the_process_exits(self):
        env = {"WINEVK_ADD_LAYER_PATH": self.manifest(), "WINEVK_INSTANCE_LAYERS": LAYER,
               "VMA_LAYER_STATS_FILE": "%e.json"}
        for ending in ("exit", "exit-process"):
            # ExitProcess can kill the sampling thread while it holds a lock. The layer must then say so.
            for _ in range(100):
                _, errors = self.execute(*self.subject(f"open allocate 8 4096 {ending} 3"), status=3, env=env)
                if ending == "exit" or "no statistics were written at exit" not in errors:
                    break
            dump = self.read("Café.exe.json")
            self.assertEqual((extras(dump)["Device"]["State"], total(dump)["LiveAllocations"]), ("exited", 8))
            (self.scratch / "Café.exe.json").unlink()

    def manifest(self):
        (self.scratch / "layer").symlink_to(ROOT)  # for a path without a semicolon
        return windows_path(self.scratch / f"layer/share/vulkan/explicit_layer.d/VkLayer_vma.{BITS}.json")

    def test_a_killed_threads_lock_hangs_nothing(self):
        library = windows_path(BUILT / "stuck.dll")
        _, errors = self.execute(*self.subject("load", library, "exit-process", "0"))
        self.assertEqual(errors, "stopped\nworked\ngave up\n")


class Config(ZipTest):
    def test_it_is_found_in_appdata_and_names_match_in_any_case(self):
        self.write("roaming é/vma-layer/config.json", {"programs": [
            {"match": {"executable": "CAFÉ.EXE"}, "heap_limits": "20MiB"},
            {"match": {"executable": "other.exe"}, "heap_limits": "30MiB"}]})

        def with_appdata(*arguments):
            return self.tool_with("APPDATA", windows_path(self.scratch / "roaming é"), *arguments)[0]

        self.assertEqual(int(with_appdata("run", "--", *self.subject("open heap"))), 20 * MIB)
        self.assertRegex(with_appdata("check", "--program", "OTHER.exe"),
                         r"heap_limits .*30MiB.*roaming é\\vma-layer\\config.json: programs\[1\]")
        self.write("vma_layer.json", {"heap_limits": "40MiB"})
        self.assertEqual(int(with_appdata("run", "--", *self.subject("open heap"))), 40 * MIB)

    def test_vulkan_configurators_file_is_found_in_the_registry(self):
        settings = self.write("settings.txt", "vma_suballocator.heap_limits = 24MiB\r\n")
        entry = ["HKCU\\Software\\Khronos\\Vulkan\\Settings", "/v", windows_path(settings), "/f"]
        self.execute("reg", "add", *entry, "/t", "REG_DWORD", "/d", "0")
        self.addCleanup(self.execute, "reg", "delete", *entry)
        self.assertRegex(self.tool("check")[0], r"heap_limits .*24MiB.*settings.txt")

    def test_a_mistake_is_named(self):
        self.write("é.json", '{\r\n"block_size" 1}')
        self.assertIn("é.json: line 2", self.tool("check", "é.json", status=1)[1])


class Monitor(ZipTest):
    def test_top_dump_report_and_diff(self):
        self.assertIn("no program of yours", self.tool("top", status=1)[1])
        run = self.start(TOOLS[BITS], "run", "--",
                         *self.subject("open allocate 3000 4096 wait free 1000 wait close"))
        process = run.stdout.readline().strip()
        self.assertRegex(self.tool("top")[0], rf"{process}  Café.exe\n")
        screens, _ = self.tool("top", "--count", "2", "--interval", "0.01", "CAFÉ")
        self.assertEqual(screens.count("3,000 allocations asked for"), 2)
        self.execute(TOOLS[64 + 32 - BITS], "dump", "-o", "前.json", process)
        self.assertEqual(total(self.read("前.json"))["LiveAllocations"], 3000)

        print(file=run.stdin, flush=True)
        run.stdout.readline()
        after, _ = self.tool("dump", "café.exe")
        self.assertEqual(total(json.loads(after))["LiveAllocations"], 2000)
        self.write("後.json", after)
        self.finish(run)
        self.assertIn("there is no process", self.tool("dump", "999999", status=1)[1])

        self.tool("report", "後.json", "-o", "後.html")
        self.assertEqual(self.tool("report", "後.json")[0],
                         (self.scratch / "後.html").read_text(encoding="utf-8"))
        self.assertIn("-1,000", self.tool("diff", "-o", "差.html", "前.json", "後.json")[0])
        self.assertIn("前.json", (self.scratch / "差.html").read_text(encoding="utf-8"))
        self.assertIn("traceEvents", json.loads(self.tool("trace", "後.json")[0]))


class Install(ZipTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(self.tool, "uninstall")
        self.addCleanup(self.tool, "uninstall", "--machine")

    def layer_is_on(self, **env):
        env = {"VMA_LAYER_ENABLE": "1", "VMA_LAYER_HEAP_LIMITS": "16MiB", **env}
        return int(self.execute(*self.subject("open heap close"), env=env)[0]) == 16 * MIB

    def test_for_the_user(self):
        self.assertFalse(self.layer_is_on())
        self.assertIn("run 'vma-layer install'", self.tool("doctor")[0])
        self.execute(TOOLS[64 + 32 - BITS], "install")
        self.assertTrue(self.layer_is_on())
        self.assertTrue(self.layer_is_on(VMA_LAYER_ENABLE="0", WINEVK_INSTANCE_LAYERS=LAYER))
        self.assertFalse(self.layer_is_on(VMA_LAYER_ENABLE="0"))
        self.assertFalse(self.layer_is_on(VMA_LAYER_DISABLE="1"))
        self.assertFalse(self.layer_is_on(**ELEVATED))
        self.assertRegex(self.tool("doctor")[0], r"ok +registered for this user")
        _, errors = self.tool("run", "--", *self.subject("open allocate 5 4096 close"))
        self.assertRegex(errors, r"asked for +5 ")
        self.assertIn("is no longer registered", self.tool("uninstall")[0])
        self.assertFalse(self.layer_is_on())
        self.assertIn("was not registered", self.tool("uninstall")[0])

    def test_an_elevated_program_needs_it_for_the_machine(self):
        report, _ = self.tool("doctor", status=1, env=ELEVATED)
        self.assertIn("ignores the user's registry", report)
        self.assertIn("vma-layer install --machine", report)
        self.assertIn("administrator", self.tool("run", "--", *self.subject("open close"), env=ELEVATED)[1])

        self.execute(TOOLS[64 + 32 - BITS], "install", "--machine")
        self.assertTrue(self.layer_is_on(**ELEVATED))
        self.assertNotIn("ignores", self.tool("doctor", env=ELEVATED)[0])
        _, errors = self.tool("run", "--", *self.subject("open allocate 5 4096 close"), env=ELEVATED)
        self.assertRegex(errors, r"asked for +5 ")
        self.assertIn("still registered for the machine", self.tool("uninstall")[0])
        self.tool("uninstall", "--machine")
        self.assertFalse(self.layer_is_on(**ELEVATED))

    def test_it_replaces_a_moved_installation_and_spares_other_layers(self):
        key = "HKCU\\Software\\Khronos\\Vulkan\\ImplicitLayers"
        other = [key, "/v", "C:\\overlay.json", "/f"]
        self.execute("reg", "add", *other, "/t", "REG_DWORD", "/d", "1")
        shutil.copytree(ROOT, self.scratch / "old")
        self.execute("old/bin/vma-layer.exe", "install")
        shutil.rmtree(self.scratch / "old")
        self.assertIn("names a manifest that is gone", self.tool("doctor")[0])
        self.tool("install")
        self.assertNotIn("gone", self.tool("doctor")[0])
        self.tool("uninstall")
        self.assertEqual(self.execute("reg", "query", key)[0].count(".json"), 1)
        self.execute("reg", "delete", *other)
