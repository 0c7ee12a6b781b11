"""What VMA's schema and viewer demand of a dump, and that its figures add up."""
import json
import os

STATS_REQUIRED = {"BlockCount", "BlockBytes", "AllocationCount", "AllocationBytes", "UnusedRangeCount"}
STATS_OPTIONAL = {"AllocationSizeMin", "AllocationSizeMax", "UnusedRangeSizeMin", "UnusedRangeSizeMax"}
KINDS = {"UNKNOWN", "BUFFER", "IMAGE_UNKNOWN", "IMAGE_LINEAR", "IMAGE_OPTIMAL"}
NOT_INTEGERS = {"Type": str, "Name": str, "CustomData": str,
                "Flags": list,
                "Suballocations": list, "DedicatedAllocations": list,
                **dict.fromkeys(["General", "Total", "MemoryInfo", "DefaultPools", "CustomPools"], dict),
                **dict.fromkeys(["Budget", "Stats", "MemoryPools", "Blocks"], dict)}


def check_members(value, required, optional=()):
    assert set(required) <= set(value) <= {*required, *optional}, sorted(value)
    for key, member in value.items():
        assert isinstance(member, NOT_INTEGERS.get(key, int)), key


def check_stats(stats, parts):
    check_members(stats, STATS_REQUIRED, STATS_OPTIONAL)
    for key in STATS_REQUIRED:
        assert stats[key] == sum(part[key] for part in parts), key


def measure(size, ranges):
    live = [each for each in ranges if each["Type"] != "FREE"]
    assert all(each["Type"] in KINDS for each in live)
    return {"BlockCount": 1, "BlockBytes": size, "AllocationCount": len(live),
            "AllocationBytes": sum(each["Size"] for each in live),
            "UnusedRangeCount": len(ranges) - len(live)}


def measure_pool(pool):
    check_members(pool, ["PreferredBlockSize", "Blocks", "DedicatedAllocations"], ["Name", "Flags"])
    for key, block in pool["Blocks"].items():
        assert key.isdigit()
        check_members(block, ["TotalBytes", "UnusedBytes", "Allocations", "UnusedRanges", "Suballocations"])
        end = 0
        for each in block["Suballocations"]:
            check_members(each, ["Offset", "Type", "Size"], ["Name", "CustomData"])
            assert each["Offset"] == end and each["Size"] > 0
            end += each["Size"]
        stats = measure(end, block["Suballocations"])
        assert (block["TotalBytes"], block["UnusedBytes"]) == (end, end - stats["AllocationBytes"])
        assert block["Allocations"] == stats["AllocationCount"]
        assert block["UnusedRanges"] == stats["UnusedRangeCount"]
        yield stats
    for each in pool["DedicatedAllocations"]:
        check_members(each, ["Type", "Size", "Usage"], ["Name", "CustomData"])
        yield measure(each["Size"], [each])


def pools_of_type(dump, key):
    custom = dump["CustomPools"].get(key, [])
    assert len({pool["Name"] for pool in custom}) == len(custom)
    return custom + ([dump["DefaultPools"][key]] if key in dump["DefaultPools"] else [])


def check_dump(dump):
    check_members(dump, ["General", "Total", "MemoryInfo", "DefaultPools", "CustomPools"])
    assert dump["General"]["API"] == "Vulkan" and isinstance(dump["General"]["GPU"], str)
    assert dump["General"]["VmaLayer"]["FormatVersion"] == 1
    for heap in dump["MemoryInfo"].values():
        check_members(heap, ["Flags", "Size", "Budget", "Stats", "MemoryPools"])
        check_members(heap["Budget"], ["BudgetBytes", "UsageBytes"])
        for key, entry in heap["MemoryPools"].items():
            check_members(entry, ["Flags", "Stats"])
            blocks = [block for pool in pools_of_type(dump, key) for block in measure_pool(pool)]
            check_stats(entry["Stats"], blocks)
        check_stats(heap["Stats"], [entry["Stats"] for entry in heap["MemoryPools"].values()])
    check_stats(dump["Total"], [heap["Stats"] for heap in dump["MemoryInfo"].values()])

    # The path of GpuMemDump.schema.json, for those who have a copy.
    if "VMA_TEST_DUMP_SCHEMA" in os.environ:
        import jsonschema
        with open(os.environ["VMA_TEST_DUMP_SCHEMA"], encoding="utf-8") as schema:
            jsonschema.validate(dump, json.load(schema))
    return dump


def allocations(dump):
    pools = [pool for each in dump["CustomPools"].values() for pool in each]
    pools += dump["DefaultPools"].values()
    lists = [block["Suballocations"] for pool in pools for block in pool["Blocks"].values()]
    lists += [pool["DedicatedAllocations"] for pool in pools]
    return [each for ranges in lists for each in ranges if each["Type"] != "FREE"]
