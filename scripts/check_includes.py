#!/usr/bin/env python3
"""Fails if an include in the product points up, or if more than three modules include each other.

Usage: check_includes.py [ROOT]    (by default, this repository)
"""
import posixpath
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Optional

# Lowest first. The last is the assembly, which is only the files directly in layer/.
FLOORS = ("allocator", "layer/base", "layer/core", "layer/services", "layer/features", "layer")
# Which feature may include which other.
FEATURE_INCLUDES = {
    ("defragmentation", "extension"),
    ("statistics", "tracker"),
}
# The tool is a program of its own, which shares only these with the layer.
CLI_INCLUDES = ("cli/", "allocator/base/", "layer/base/", "layer/features/statistics/protocol.h")
PUBLIC_HEADERS = "include/"
LARGEST_CIRCLE = 3

SUFFIXES = {".c", ".h", ".cpp", ".def", ".inc"}
STRING_OR_COMMENT = re.compile(r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|//[^\n]*|/\*.*?\*/""", re.S)
INCLUDE = re.compile(r'\s*#\s*include\s*[<"]([^>"]+)[>"]')
VULKAN_HEADER = re.compile(r"(^|/)(vulkan|vk_)")


class Include(NamedTuple):
    source: str
    line: int
    target: str  # from the root if it is ours, and otherwise as written
    is_ours: bool


def includes_of(root: Path, source: str) -> Iterator[Include]:
    text = (root / source).read_text(encoding="utf-8", errors="replace")
    text = STRING_OR_COMMENT.sub(lambda m: "\n" * m[0].count("\n") if m[0][0] == "/" else m[0], text)
    for number, line in enumerate(text.split("\n"), 1):
        if match := INCLUDE.match(line):
            folders = (posixpath.dirname(source), "", PUBLIC_HEADERS)
            paths = (posixpath.normpath(posixpath.join(folder, match[1])) for folder in folders)
            found = next((path for path in paths if (root / path).is_file()), None)
            yield Include(source, number, found or match[1], found is not None)


def floor_of(path: str) -> Optional[str]:
    folders = path.split("/")[:-1]
    if folders == ["layer", "features"]:
        return None  # each feature has a folder
    floor = "/".join(folders[:2] if folders[:1] == ["layer"] else folders[:1])
    return floor if floor in FLOORS or floor == "cli" else None


def objection(include: Include) -> Optional[str]:
    source, target = floor_of(include.source), floor_of(include.target)
    if source == "allocator" and VULKAN_HEADER.search(include.target):
        return "allocator/ must not know Vulkan"
    if not source or not include.is_ours or include.target.startswith(PUBLIC_HEADERS):
        return None
    if source == "cli":
        allowed = include.target.startswith(CLI_INCLUDES)
        return None if allowed else "cli/ may include only the base and the statistics protocol"
    if target not in FLOORS:
        return "that is on no floor of the layer"
    if FLOORS.index(target) > FLOORS.index(source):
        return f"that points up, from {source}/ to {target}/"
    if source == target == "layer/features":
        features = include.source.split("/")[2], include.target.split("/")[2]
        if features[0] != features[1] and features not in FEATURE_INCLUDES:
            return f"the feature {features[0]} must not depend on {features[1]}"
    return None


def circles(includes: list[Include]) -> list[list[str]]:
    """The sets of modules that all reach each other. x.c and x.h are one module."""
    edges: dict[str, set[str]] = {}
    for include in includes:
        if include.is_ours:
            source, target = (posixpath.splitext(path)[0] for path in (include.source, include.target))
            edges.setdefault(source, set()).add(target)
    reach: dict[str, set[str]] = {}
    for module in edges:
        reach[module], frontier = set(), {module}
        while frontier:
            reach[module] |= frontier
            frontier = {target for source in frontier for target in edges.get(source, ())} - reach[module]
    groups = {frozenset(other for other in reach[one] if one in reach.get(other, ())) for one in reach}
    return sorted(sorted(group) for group in groups)


def problems(root: Path) -> Iterator[str]:
    sources = sorted(path.relative_to(root).as_posix() for top in ("allocator", "layer", "cli")
                     for path in (root / top).rglob("*") if path.suffix in SUFFIXES and path.is_file())
    if not sources:
        yield f"{root} has no sources in allocator/, layer/ or cli/"
    for folder in sorted({posixpath.dirname(source) for source in sources if not floor_of(source)}):
        yield f"{folder}/: the files in this folder are on no floor"
    includes = [include for source in sources for include in includes_of(root, source)]
    for include in includes:
        if reason := objection(include):
            yield f"{include.source}:{include.line}: includes {include.target}: {reason}"
    for circle in circles(includes):
        if len(circle) > LARGEST_CIRCLE:
            yield f"{len(circle)} modules form a circle of includes: {', '.join(circle)}"


def main() -> None:
    if len(sys.argv) > 2 or sys.argv[-1].startswith("-"):
        sys.exit(__doc__)
    found = list(problems(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[1]))
    if found:
        sys.exit("\n".join(found))


if __name__ == "__main__":
    main()
