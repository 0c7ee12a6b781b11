"""Every declaration of revision 1 is still in the header, unchanged. Usage: check_revision1.py OLD NEW"""
import re
import sys
from pathlib import Path

DECLARATION = re.compile(r"#define [^\n]*|typedef struct [^}]*}|typedef (?!enum)[^;]*|\w+ = \w+")


def declarations(path):
    text = re.sub(r"//.*", "", Path(path).read_text())
    return {"".join(found.split()) for found in DECLARATION.findall(text)}


old, new = map(declarations, sys.argv[1:])
assert len(old) > 100
assert old - new == {"#defineVK_VMA_MEMORY_ALLOCATOR_SPEC_VERSION1"}, old - new
