"""Copies string_TYPE for each TYPE out of the validation layers' vk_enum_string_helper.h.

Older versions of that header compile only as C++, though these functions are plain C in all of them.
This way the build needs no C++ compiler, for any target.

Usage: extract_names.py HEADER OUTPUT TYPE...
"""
import re
import sys
from pathlib import Path


def main() -> None:
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    header, output, *types = sys.argv[1:]
    try:
        text = Path(header).read_text(encoding="utf-8")
    except (OSError, ValueError) as error:
        sys.exit(f"{header} cannot be read: {error}")
    parts = ["// Taken from vk_enum_string_helper.h by scripts/extract_names.py."]
    for name in types:
        function = re.search(rf"^static inline const char ?\* ?string_{name}\(.*?^}}", text, re.M | re.S)
        if not function:
            sys.exit(f"{header} does not define string_{name}")
        parts.append(function[0])
    Path(output).write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
