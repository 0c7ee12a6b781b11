"""Builds dumps with resources, for pages whose content must not depend on a driver or on timing."""
import dataclasses
import json
import operator
import re
from pathlib import Path
from typing import Any

SAMPLES = 16
INTERVAL = 100
FRAMES_PER_SAMPLE = 6
PEAK_SAMPLE = 8
IMAGE_KINDS = ("texture", "render target", "depth")


@dataclasses.dataclass
class Resource:
    name: str
    kind: str
    offset: int
    size: int
    format: str = ""
    stack: tuple[str, ...] = ()  # "function file:line", innermost first
    made: int = 0  # a sample, no later than the peak
    destroyed: int = SAMPLES


def columns(names, rows):
    return {name: [row[index] for row in rows] for index, name in enumerate(names.split())}


def index_in(table, value):
    return table.setdefault(value, len(table))


def union_bytes(resources):
    total = end = 0
    for start, stop in sorted((each.offset, each.offset + each.size) for each in resources):
        total += max(0, stop - max(start, end))
        end = max(end, stop)
    return total


class Builder:
    def __init__(self):
        self.names = {"": 0}
        self.stacks: dict[tuple[str, ...], int] = {(): 0}
        self.descriptions: dict[Any, int] = {}
        self.groups: dict[Any, int] = {}
        self.members: dict[int, list[tuple[Resource, int]]] = {}
        self.live, self.allocations, self.binds, self.destroyed = [], [], [], []

    def add_to_group(self, resource, size):
        key = (re.sub(r"\d+", "#", resource.name), resource.kind, resource.format,
               index_in(self.stacks, resource.stack))
        group = index_in(self.groups, key)
        self.members.setdefault(group, []).append((resource, size))
        return group

    def add_allocation(self, size, resources):
        inside = [each for each in resources if each.kind != "spanning"]
        used = union_bytes(inside)
        group = 0
        if used < size and len(inside) == len(resources):
            group = self.add_to_group(Resource("", "unused" if inside else "memory", 0, 0), size - used)
        for each in sorted(resources, key=operator.attrgetter("offset")):
            if each.destroyed < SAMPLES:
                self.destroyed.append((len(self.live), *moment(each.destroyed)))
            self.binds.append((len(self.live), len(self.allocations), each.offset, each.size))
            self.live.append((index_in(self.names, each.name),
                              self.add_to_group(each, size - used if each.kind == "spanning" else each.size),
                              index_in(self.descriptions, (each.kind in IMAGE_KINDS, each.size)),
                              *moment(each.made)))
        self.allocations.append((0, group, 0, 0, size, used, 0, 0))

    def group(self, key, index):
        def at(sample):
            sizes = [size for each, size in self.members[index] if each.made <= sample < each.destroyed]
            return len(sizes), sum(sizes)
        history = [(sample, *at(sample)) for sample in range(SAMPLES)]
        changes = [now for before, now in zip([(0, 0, 0), *history], history) if before[1:] != now[1:]]
        return {**{name: value for name, value in zip(("Name", "Kind", "Format", "Stack"), key) if value},
                **dict(zip(("Count", "Bytes", "MapCount", "MapBytes"),
                           history[-1][1:] + history[PEAK_SAMPLE][1:])),
                "History": [number for change in changes for number in change]}, history

    def resources(self):
        groups = []
        kinds: dict[str, list[int]] = {}
        for key, index in self.groups.items():
            group, history = self.group(key, index)
            groups.append(group)
            for sample, _, size in history:
                kinds.setdefault(group["Kind"], [0] * SAMPLES)[sample] += size
        frames: dict[str, int] = {}
        stacks = [[index_in(frames, text) for text in stack] for stack in self.stacks]
        return {
            "Total": {"Made": len(self.live), "Frames": SAMPLES * FRAMES_PER_SAMPLE},
            "Groups": groups, "Growing": [],
            "Timeline": {"IntervalMilliseconds": INTERVAL, "Kinds": kinds,
                         "Frames": [moment(sample)[1] for sample in range(SAMPLES)]},
            "Map": {
                "Names": list(self.names),
                "Descriptions": [description(*each) for each in self.descriptions],
                "Live": columns("Name Group Description Milliseconds Frame", self.live),
                "Allocations": columns("Name Group Stack MemoryType Size UsedBytes Milliseconds Frame",
                                       self.allocations),
                "Binds": columns("Resource Allocation Offset Size", self.binds),
                "Destroyed": columns("Resource Milliseconds Frame", self.destroyed)},
            "Stacks": stacks, "Frames": [frame(text) for text in frames],
            "Modules": [{"Path": "/opt/game/libengine.so"}],
        }


def moment(sample):
    return sample * INTERVAL, sample * FRAMES_PER_SAMPLE


def description(is_image, size):
    if is_image:
        return {"Type": "image", "Size": size, "Usage": "TRANSFER_DST|SAMPLED", "Width": 512,
                "Height": size // 2048, "Depth": 1, "MipLevels": 1, "Layers": 1, "Samples": 1}
    return {"Type": "buffer", "Size": size, "Usage": "VERTEX_BUFFER"}


def frame(text):
    """An empty text gives a frame without debug information."""
    found = re.fullmatch(r"(.*) (\S+):(\d+)", text, re.S)
    place = {"Function": found[1], "File": f"/src/{found[2]}", "Line": int(found[3])} if found else {}
    return {"Module": 0, "Offset": 0x12d5, **place}


def tracked_dump(allocations):
    """`allocations` are (size, resources). They fill one block, and all that is not destroyed is leaked."""
    builder = Builder()
    ranges, total = [], 0
    for row, (size, resources) in enumerate(allocations):
        builder.add_allocation(size, resources)
        ranges.append({"Offset": total, "Type": "UNKNOWN", "Size": size, "CustomData": str(row)})
        total += size
    dump = json.loads((Path(__file__).parent / "fixtures" / "format-1.json").read_text())
    block = {"TotalBytes": total, "UnusedBytes": 0, "Allocations": len(ranges), "Suballocations": ranges}
    dump.update(DefaultPools={"Type 0": {"Blocks": {"0": block}}}, CustomPools={})
    dump["Total"].update(BlockCount=1, BlockBytes=total, AllocationCount=len(ranges), AllocationBytes=total)
    extras = dump["General"]["VmaLayer"]
    del extras["Device"]["Heaps"][0]["LimitBytes"]
    extras["Program"]["AsksAboutDedication"] = "both"
    extras.update(
        Resources=builder.resources(),
        Settings={"overflow_to_host": "off", "auto_defragment": "off", "take_over": "off"},
        Map={"Moment": "peak", "Milliseconds": PEAK_SAMPLE * INTERVAL},
        Leaks={"Allocations": len(ranges), "Bytes": total, "Largest": []},
        Timeline={"IntervalMilliseconds": INTERVAL,
                  "Heaps": [{"Heap": 0, "LiveBytes": [total] * SAMPLES, "HeldBytes": [total] * SAMPLES}]})
    return dump


def crowded_dump(count, per_allocation):
    """Each resource has its own name, in one of 1,000 groups that come from 200 stacks."""
    size = 4096
    kinds = [("texture", "BC7_SRGB_BLOCK"), ("vertex", ""), ("index", ""), ("uniform", "")]
    stacks = [(f"create gpu.c:{index % 4 + 1}", *(f"load{depth}_{index >> depth} scene.c:{index + 1}"
                                                  for depth in range(8)), "main main.c:9")
              for index in range(200)]

    def resource(index):
        kind, pixels = kinds[index % 4]
        stem = "".join(chr(ord("a") + int(digit)) for digit in f"{index % 1000:03}")
        return Resource(f"{stem}_{index}", kind, index % per_allocation * size, size, pixels,
                        stacks[index % 200], made=index * PEAK_SAMPLE // count)
    return tracked_dump((per_allocation * size, [resource(first + i) for i in range(per_allocation)])
                        for first in range(0, count, per_allocation))
