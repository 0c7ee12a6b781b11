"""Other allocators' dumps, and what the page is given for each."""
import copy
import json
from typing import Any

from support import FIXTURES, KIB, MIB, TOOL, ToolTest, fixture, page_data


def allocations(dump):
    """The type, size and name of each, in order of size."""
    pools = [*dump.get("DefaultPools", {}).values(),
             *(pool for pools in dump.get("CustomPools", {}).values() for pool in pools)]
    ranges = [each for pool in pools for each in pool.get("DedicatedAllocations", [])]
    ranges += [each for pool in pools for block in pool.get("Blocks", {}).values()
               for each in block["Suballocations"] if each["Type"] != "FREE"]
    ranges.sort(key=lambda each: int(each["Size"]))
    return [(each["Type"], each["Size"], each.get("Name")) for each in ranges]


def totals(stats):
    return [stats.get(name) for name in ["BlockCount", "BlockBytes", "AllocationCount", "AllocationBytes"]]


def early_d3d12ma():
    block = {"TotalBytes": 4 * MIB, "UnusuedBytes": 3 * MIB, "Allocations": 1, "Suballocations": [
        {"Offset": 0, "Type": "BUFFER", "Size": MIB, "Name": "mesh"},
        {"Offset": MIB, "Type": "FREE", "Size": 3 * MIB}]}
    stats = {"Blocks": 2, "Allocations": 2, "UsedBytes": 9 * MIB, "UnusedBytes": 3 * MIB}
    budget = {"BlockBytes": 12 * MIB, "AllocationBytes": 9 * MIB, "BudgetBytes": 99 * MIB}
    return {"Total": stats, "DEFAULT": stats, "Budget": {"GPU": budget}, "DetailedMap": {
        "DefaultPools": {"DEFAULT": {"Blocks": {"0": block}}},
        "CommittedAllocations": {"DEFAULT": [{"Type": "TEXTURE2D", "Size": 8 * MIB}], "UPLOAD": []}}}


def paths(value, path=()):
    if isinstance(value, list):
        value = dict(enumerate(value))
    for key, child in value.items() if isinstance(value, dict) else []:
        yield (*path, key)
        yield from paths(child, (*path, key))


class ForeignDumps(ToolTest):
    def convert(self, content):
        return page_data(self.tool("report", self.write("d.json", content)).stdout)

    def test_vma_2(self):
        dump = self.convert(fixture("vma-2.json"))
        self.assertEqual(dump["General"], {"Origin": "VMA 2", "API": "Vulkan"})
        self.assertEqual(totals(dump["Total"]), [3, 13 * MIB, 4, 9 * MIB + 68 * KIB])
        self.assertEqual(allocations(dump), [("BUFFER", 4 * KIB, None), ("BUFFER", 64 * KIB, None),
                                             ("IMAGE_OPTIMAL", MIB, "rock_17"),
                                             ("IMAGE_OPTIMAL", 8 * MIB, "shadow map")])
        self.assertEqual(dump["CustomPools"]["Type 0"][0]["Name"], "7 - uniforms")
        used, unused = dump["MemoryInfo"].values()
        self.assertEqual(used["Budget"], {"BudgetBytes": 3435973836, "UsageBytes": 14000000})
        self.assertEqual(totals(used["Stats"]), totals(dump["Total"]))
        self.assertEqual((unused["Budget"], totals(unused["Stats"])), ({}, [0, 0, 0, 0]))

    def test_a_development_version_between_vma_2_and_3(self):
        old = fixture("vma-2.json")
        old["Total"] = fixture("vma-brief.json")["Total"]
        old["Pools"]["7"]["DedicatedAllocations"] = [{"Type": "BUFFER", "Size": 1, "Name": "a"}]
        dump = self.convert(old)
        self.assertEqual(dump["Total"], old["Total"])
        self.assertEqual(allocations(dump)[0], ("BUFFER", 1, "a"))

    def test_virtual_blocks_of_both_allocators(self):
        of_vma = fixture("vma-virtual.json")
        for content in [of_vma, json.dumps(of_vma["Details"]).encode("utf-16-le")]:
            dump = self.convert(content)
            self.assertEqual((dump["General"], dump["MemoryInfo"]), ({"Origin": "virtual block"}, {}))
            self.assertEqual(totals(dump["Total"]), [1, 64 * KIB, 2, 24 * KIB])
            self.assertEqual(allocations(dump), [("ALLOCATION", size * KIB, None) for size in [8, 16]])

    def test_a_dump_without_a_map_is_given_none(self):
        for name, members in [("vma-brief.json", ""), ("vma-virtual.json", "Details"),
                              ("vma-2.json", "DefaultPools DedicatedAllocations Pools")]:
            dump = self.convert({key: value for key, value in fixture(name).items() if key not in members})
            self.assertEqual(set(dump), {"General", "MemoryInfo", "Total"}, name)
            self.assertEqual(dump["Total"], self.convert(fixture(name))["Total"])

    def test_d3d12ma_lists_a_committed_allocation_once(self):
        dump = self.convert(fixture("d3d12ma.json"))
        self.assertEqual(allocations(dump), [("TEXTURE3D", 2 * MIB, "fog/volume"),
                                             ("TEXTURE2D", 8 * MIB, "back buffer")])
        self.assertNotIn("Size", dump["MemoryInfo"]["L1"])

    def test_d3d12ma_before_version_2(self):
        dump = self.convert(early_d3d12ma())
        self.assertEqual(totals(dump["Total"]), [2, 12 * MIB, 2, 9 * MIB])
        self.assertEqual(totals(dump["MemoryInfo"]["GPU"]["Stats"]), [None, 12 * MIB, None, 9 * MIB])
        self.assertEqual(allocations(dump), [("BUFFER", MIB, "mesh"), ("TEXTURE2D", 8 * MIB, None)])
        self.assertEqual(dump["DefaultPools"]["DEFAULT"]["Blocks"]["0"]["UnusedBytes"], 3 * MIB)

    def test_every_encoding_with_and_without_the_terminator(self):
        text = (FIXTURES / "d3d12ma.json").read_text().rstrip().replace("fog", "n\xe9bula")
        expected = self.convert(text.encode())
        for encoding in ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]:
            for end in ["", "\0"]:
                self.assertEqual(self.convert((text + end).encode(encoding)), expected, encoding)

    def test_the_faulty_escapes_of_d3d12ma(self):
        text = (FIXTURES / "d3d12ma.json").read_text().replace(r"fog\/volume", r"\u30M6\u30KP\u30B9 \\u30KP")
        self.assertEqual(allocations(self.convert(text.encode("utf-16")))[0][2], "テクス \\u30KP")

    def test_a_missing_figure_is_not_made_up(self):
        old = fixture("vma-2.json")
        del old["Total"]["UnusedBytes"]
        self.assertIn("Total.BlockBytes cannot be derived",
                      self.tool("report", self.write("d.json", old), status=1).stderr)

    def test_a_member_of_another_type_is_refused_or_harmless(self):
        for whole in [fixture("vma-2.json"), fixture("vma-virtual.json"), early_d3d12ma()]:
            containers = {path for each in paths(whole) if (path := each[:-1])}
            for path in sorted(containers, key=str):
                damaged: Any = copy.deepcopy(whole)
                parent = damaged
                for key in path[:-1]:
                    parent = parent[key]
                parent[path[-1]] = "text"
                process = self.start(TOOL, "report", self.write("d.json", damaged))
                message = process.communicate()[1]
                self.assertEqual(process.returncode, int("not a memory dump" in message), (path, message))
