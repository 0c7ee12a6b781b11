"""Writes the layer's tables of structure sizes and formats as C, from Vulkan's registry.

Usage: generate_tables.py VK_XML OUTPUT
"""
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element


def is_vulkan(element: Element, attribute: str = "api") -> bool:
    """The registry also describes Vulkan SC and disabled extensions, which the headers lack."""
    return "vulkan" in element.get(attribute, "vulkan").split(",")


def header_version(registry: Element) -> int:
    for define in filter(is_vulkan, registry.iterfind("types/type[name='VK_HEADER_VERSION']")):
        if match := re.search(r"VK_HEADER_VERSION\s+(\d+)", "".join(define.itertext())):
            return int(match[1])
    raise ValueError("it does not define VK_HEADER_VERSION")


def declared_names(registry: Element) -> dict[str, str]:
    """Each type and enumerant of the headers, with the macro that guards it, or "" if none does."""
    macros = {platform.get("name"): platform.get("protect", "") for platform in registry.iter("platform")}
    names: dict[str, str] = {}
    for provider in registry.findall("feature") + registry.findall("extensions/extension"):
        if is_vulkan(provider) and is_vulkan(provider, "supported"):
            for requirement in filter(is_vulkan, provider.iterfind("require")):
                for item in filter(is_vulkan, requirement):
                    name = item.get("name", "")
                    if names.get(name) != "":
                        names[name] = item.get("protect", macros.get(provider.get("platform"), ""))
    for enumerant in registry.iterfind("enums/enum"):
        names[enumerant.attrib["name"]] = ""
    return names


def guarded(line: str, macro: str) -> str:
    return f"#ifdef {macro}\n{line}\n#endif" if macro else line


def structure_cases(registry: Element, declared: dict[str, str]) -> Iterator[str]:
    for structure in filter(is_vulkan, registry.iterfind("types/type[@structextends]")):
        name = structure.attrib["name"]
        tag = structure.find("member[name='sType'][@values]")
        if tag is not None and name in declared:
            value = tag.attrib["values"]
            yield guarded(f"    case {value}: return sizeof({name});", declared[name] or declared[value])


def format_description(element: Element) -> str:
    planes = sorted(element.iterfind("plane"), key=lambda plane: int(plane.attrib["index"]))
    components = {component.attrib["name"] for component in element.iterfind("component")}
    aspects = [f"PLANE_{index}" for index in range(len(planes))]
    aspects += [aspect for aspect in ("DEPTH", "STENCIL") if aspect[0] in components]
    mask = " | ".join(f"VK_IMAGE_ASPECT_{aspect}_BIT" for aspect in aspects or ["COLOR"])
    divisors = [f"{{{plane.attrib['widthDivisor']}, {plane.attrib['heightDivisor']}}}" for plane in planes]
    sizes = ", ".join(divisors or ["{1, 1}"])
    return f"{{{mask}, {len(planes) or 1}, {{{sizes}}}, {element.attrib['blockSize']}}}"


def format_cases(registry: Element, declared: dict[str, str]) -> Iterator[str]:
    groups: dict[str, list[str]] = {}
    for element in registry.iterfind("formats/format"):
        name = element.attrib["name"]
        if name in declared:
            case = guarded(f"    case {name}:", declared[name])
            groups.setdefault(format_description(element), []).append(case)
    if not groups:
        raise ValueError("it describes no formats")
    for description, cases in groups.items():
        yield from cases
        yield f"        return (struct format_info){description};"


def source(registry: Element) -> str:
    declared = declared_names(registry)
    structures = "\n".join(structure_cases(registry, declared))
    formats = "\n".join(format_cases(registry, declared))
    return f"""// Generated from vk.xml by scripts/generate_tables.py.
#if VK_HEADER_VERSION < {header_version(registry)}
#error "vk.xml is newer than the Vulkan headers. Set VMA_LAYER_VK_XML to the one that came with them."
#endif

static size_t registry_structure_size(VkStructureType type)
{{
    switch (type) {{
{structures}
    default: return 0;
    }}
}}

static struct format_info registry_format_info(VkFormat format)
{{
    switch (format) {{
{formats}
    default: return (struct format_info){{0}};
    }}
}}
"""


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        text = source(ElementTree.parse(sys.argv[1]).getroot())
    except (OSError, ElementTree.ParseError, KeyError, ValueError) as error:
        sys.exit(f"{sys.argv[1]} cannot be read as Vulkan's registry: {error}")
    Path(sys.argv[2]).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
