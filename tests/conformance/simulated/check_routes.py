"""Fails if a command of the Vulkan registry can carry a memory handle and is not in the layer's table.

Usage: check_routes.py vk.xml commands.def
"""
import re
import sys
import xml.etree.ElementTree as ElementTree

# A handle also travels as a plain integer, next to one of the last two.
CARRIERS = {"VkDeviceMemory", "VkObjectType", "VkDebugReportObjectTypeEXT"}

# In a pNext chain this names the shader, sampler or descriptor that is being made, never memory.
HARMLESS_IN_CHAINS = {"VkDebugUtilsObjectNameInfoEXT"}


def is_vulkan(element):
    """As opposed to Vulkan SC, or an extension that was never released."""
    return "vulkan" in element.get("api", element.get("supported", "vulkan")).split(",")


def carrying_types(registry):
    """Every type from which a carrier can be reached, through members or pNext."""
    reaches: dict[str, set[str]] = {}
    for struct in registry.iterfind("types/type"):
        if struct.get("category") not in ("struct", "union") or not is_vulkan(struct):
            continue
        name = struct.get("name")
        parts = reaches.setdefault(name, set())
        parts.update(member.findtext("type") for member in struct.iterfind("member") if is_vulkan(member))
        parts.add(struct.get("alias"))
        if name in HARMLESS_IN_CHAINS:
            continue
        for base in re.findall(r"\w+", struct.get("structextends", "")):
            reaches.setdefault(base, set()).add(name)
    carrying = set(CARRIERS)
    while found := {name for name, parts in reaches.items() if name not in carrying and parts & carrying}:
        carrying |= found
    return carrying


def carrying_commands(registry):
    types = carrying_types(registry)
    released = {command.get("name")
                for provider in [*registry.iterfind("feature"), *registry.iterfind("extensions/extension")]
                if is_vulkan(provider) for command in provider.iterfind("require/command")}
    commands = list(registry.iterfind("commands/command"))
    names = {command.findtext("proto/name") for command in commands
             if any(param.findtext("type") in types for param in command.iterfind("param"))}
    names |= {command.get("name") for command in commands if command.get("alias") in names}
    return names & released


def listed_commands(table):
    """A command that the layer only calls is not accounted for."""
    entry = r"^(?:(?:INSTANCE|DEVICE)_(?:HOOK|ALIAS)|NEVER_POOLED|STOPS_POOLING)\((\w+)"
    return {"vk" + name for name in re.findall(entry, table, re.MULTILINE)}


def main():
    carrying = carrying_commands(ElementTree.parse(sys.argv[1]).getroot())
    # One for each way of carrying: a parameter, a nested member, pNext, a plain integer, and an alias.
    for known in ("vkFreeMemory", "vkQueueBindSparse", "vkQueueSubmit", "vkSetPrivateData",
                  "vkBindImageMemory2KHR"):
        assert known in carrying, f"the search is broken: it misses {known}"
    assert "vkCmdDraw" not in carrying

    with open(sys.argv[2], encoding="utf-8") as table:
        missing = carrying - listed_commands(table.read())
    if missing:
        sys.exit(f"These can carry memory, but are not in {sys.argv[2]}: {', '.join(sorted(missing))}")
    print(f"All {len(carrying)} commands that can carry a memory handle are accounted for.")


if __name__ == "__main__":
    main()
