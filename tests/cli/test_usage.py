"""The commands that need no Vulkan program: help, check, and the reading of dumps."""
import os
import re
import resource

from support import FIXTURES, MIB, PREFIX, TOOL, ToolTest, fixture

COMMANDS = ["run", "check", "doctor", "top", "dump", "report", "diff", "trace"]


class Help(ToolTest):
    def test_version(self):
        self.assertRegex(self.tool("--version").stdout, r"^vma-layer \d+\.\d+\.\d+\n$")

    def test_manual_docs_and_completions_name_every_command_and_option(self):
        self.assertEqual(re.findall(r"^  ([a-z]+) ", self.tool("--help").stdout, re.M), COMMANDS)
        share = PREFIX / "share"
        spellings = {
            share / "man/man1/vma-layer.1": "-{}",
            share / "zsh/site-functions/_vma-layer": "--{}",
            share / "fish/vendor_completions.d/vma-layer.fish": "-l {}",
            FIXTURES.parents[2] / "docs/cli.md": "--{}",
        }
        for command in COMMANDS:
            options = re.findall(r"--([a-z][a-z-]*)", self.tool(command, "--help").stdout)
            for path, spelling in spellings.items():
                for word in [command] + [spelling.format(option) for option in options]:
                    self.assertTrue(word in path.read_text(), f"{path} lacks {word}")

    def complete(self, *words):
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _vma_layer; echo "${COMPREPLY[@]}"'
        return self.execute("bash", "-c", script, PREFIX / "share/bash-completion/completions/vma-layer",
                            "vma-layer", *words, env={"PATH": f"{TOOL.parent}:/usr/bin:/bin"}).stdout.split()

    def test_bash_completion(self):
        self.assertEqual(self.complete(""), COMMANDS + ["--help", "--version"])
        self.assertEqual(self.complete("run", "--re"), ["--report"])
        self.assertEqual(self.complete("run", "--set", "block"), ["block_size="])
        self.assertEqual(self.complete("run", "--fa"), ["--fail-on"])
        self.assertEqual(self.complete("run", "--fail-on", "l"), ["leaks"])
        self.assertIn("vma-layer", self.complete("run", "--", "vma-l"))

    def test_wrong_command_lines(self):
        cases: list[tuple[list[str], int, str]] = [
            ([], 2, "no command"),
            (["frob"], 2, "unknown command 'frob'"),
            (["report"], 2, "one dump file"),
            (["report", "a", "-o"], 2, "-o needs a value"),
            (["diff", "a"], 2, "two dump files"),
            (["diff", "-", "-"], 2, "only one dump"),
            (["trace"], 2, "trace takes one dump file"),
            (["run", "--fail-on", "leak", "true"], 125, "'leaks' or 'peak=SIZE'"),
            (["run", "--fail-on", "leaks,peak=1G", "true"], 125, "one at a time"),
            (["run", "--fail-on", "peak", "true"], 125, "'leaks' or 'peak=SIZE'"),
            *((["run", "--fail-on", f"peak={size}", "true"], 125, f"--fail-on peak: '{size}'")
              for size in ["", "-1", "50%", "lots", "1e30GiB"]),
            (["top", "12x"], 2, "'12x' is not a valid process id"),
            (["top", "--interval", "nan", "1"], 2, "--interval"),
            (["dump", "-x", "1"], 2, "unknown option -x"),
            (["doctor", "now"], 2, "no arguments"),
            (["run"], 125, "no program"),
            (["run", "--frob", "true"], 125, "unknown option --frob"),
            (["run", "--limit", "lots", "true"], 125, "lots"),
            (["run", "--set", "blok_size=1MiB", "true"], 125, "block_size"),
            (["run", "--set", "monitor", "true"], 125, "KEY=VALUE"),
            (["run", "--config", "absent.json", "true"], 125, "absent.json"),
            (["run", "--report", "absent/r.html", "true"], 125, "cannot write absent/r.html"),
        ]
        for arguments, status, message in cases:
            with self.subTest(arguments):
                done = self.tool(*arguments, status=status)
                self.assertIn(message, done.stderr)
                self.assertEqual(done.stdout, "")


class Check(ToolTest):
    def test_values_and_origins(self):
        self.write("c.json", {"block_size": "8 MB",
                              "programs": [{"match": {"executable": "game"}, "monitor": True}],
                              "pools": [{"name": "tiny\x1b[2J", "match": {"max_size": "4KiB"}}]})
        text = self.tool("check", "c.json", "--program", "game", env={"VMA_LAYER_LOG_LEVEL": "info"}).stdout
        self.assertRegex(text, r"block_size +8MiB +c.json\n")
        self.assertRegex(text, r"monitor +true +c.json: programs\[0\]\n")
        self.assertRegex(text, r"log_level +info +VMA_LAYER_LOG_LEVEL\n")
        self.assertRegex(text, r"zero_memory +false +default\n")
        self.assertIn("pool tiny?[2J\n  takes 0 B to 4.0 KiB", text)
        self.assertRegex(self.tool("check", "c.json").stdout, r"monitor +false +default\n")

    def test_invalid_config(self):
        self.write("c.json", {"block_size": -1})
        self.assertRegex(self.tool("check", "c.json", status=1).stderr, "c.json.*block_size")


class ReadingDumps(ToolTest):
    def refused(self, content):
        self.write("d.json", content)
        message = self.tool("report", "d.json", "-o", "r.html", status=1).stderr
        self.assertFalse((self.scratch / "r.html").exists())
        self.assertIn("d.json", message)
        return message

    def test_a_truncated_dump_is_called_so_wherever_it_is_cut(self):
        whole = (FIXTURES / "vma-3.json").read_bytes().rstrip()
        for length in range(1, len(whole), 101):
            self.assertIn("is truncated", self.refused(whole[:length]), length)

    def test_foreign_files(self):
        self.assertIn("is empty", self.refused(b""))
        self.assertIn("not valid JSON", self.refused(b"\x89PNG\r\n\0\0"))
        self.assertIn("not valid JSON", self.refused(b"[" * 100000))
        self.assertIn("not a memory dump", self.refused({"block_size": "1MiB"}))
        self.assertIn("not a memory dump", self.refused([]))
        self.assertIn("VMA 1", self.refused({"Total": {"Suballocations": 1, "UsedBytes": 2}}))
        self.assertIn("No such file", self.tool("report", "absent.json", status=1).stderr)
        self.assertIn("Is a directory", self.tool("report", ".", status=1).stderr)

    def test_a_mistake_at_the_very_end_is_not_called_truncation(self):
        whole = (FIXTURES / "vma-3.json").read_bytes().rstrip()
        self.assertIn("a comma before the closing '}'", self.refused(whole[:-1].rstrip() + b",\n}"))
        self.assertIn("not valid JSON", self.refused(whole[:-1] + b"]"))
        self.assertIn("not valid JSON", self.refused(whole + b"x"))

    def report_within(self, memory):
        if b"san.so" in TOOL.read_bytes():
            self.skip_loudly("a sanitizer cannot start with its address space limited")
        return self.tool("report", "d.json", status=1,
                         preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (memory, memory))).stderr

    def test_a_huge_file_is_refused_unread(self):
        os.truncate(self.write("d.json", b"{"), 600 * MIB)
        self.assertIn("larger than 500 MiB", self.report_within(64 * MIB))

    def test_lack_of_memory_is_called_so_at_every_stage(self):
        self.write("d.json", b'{"a": [' + b'{"b": "c"},' * 700000 + b"0]}")
        for memory in range(12, 60, 6):
            self.assertIn("out of memory", self.report_within(memory * MIB), memory)

    def test_the_dump_is_not_overwritten(self):
        dump = self.write("d.json", (FIXTURES / "format-1.json").read_bytes())
        (self.scratch / "link").symlink_to(dump)
        for line in ["d.json -o d.json", "d.json -o link", "- -o ./d.json <d.json", "d.json >>d.json"]:
            done = self.execute("sh", "-c", f'"$0" report {line}', TOOL, status=1)
            self.assertIn("same file as the dump", done.stderr)
        self.assertEqual(dump.read_bytes(), (FIXTURES / "format-1.json").read_bytes())

    def test_wide_encodings(self):
        text = (FIXTURES / "format-1.json").read_text(encoding="utf-8")
        page = self.tool("report", FIXTURES / "format-1.json").stdout
        for encoding in ["utf-16", "utf-16-be", "utf-32"]:
            self.assertEqual(self.tool("report", self.write("d.json", text.encode(encoding))).stdout, page)

    def test_a_damaged_member_is_named(self):
        dump = fixture("vma-3.json")
        dump["DefaultPools"]["Type 0"]["Blocks"]["0"]["Suballocations"][1]["Size"] = "large"
        self.assertIn("Suballocations.*.Size", self.refused(dump))

    def test_a_newer_format_is_refused(self):
        dump = fixture("format-1.json")
        dump["General"]["VmaLayer"]["FormatVersion"] = 2
        self.assertIn("newer format", self.refused(dump))

    def test_pipes_links_and_a_byte_order_mark(self):
        text = (FIXTURES / "format-1.json").read_text(encoding="utf-8")
        page = self.tool("report", "-", input="\ufeff" + text).stdout
        self.assertTrue(page.startswith("<!DOCTYPE html>"))
        (self.scratch / "link.html").symlink_to("target.html")
        self.tool("report", FIXTURES / "format-1.json", "-o", "link.html")
        self.assertEqual((self.scratch / "target.html").read_text(encoding="utf-8"), page)

    def test_a_full_disk_is_an_error(self):
        message = self.tool("report", FIXTURES / "format-1.json", "-o", "/dev/full", status=1).stderr
        self.assertIn("No space left", message)
