"""Runs the demo program without and with the layer, and prints the figures side by side.

Usage: compare.py PREFIX PROGRAM, where PREFIX is where the layer is installed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple


class Run(NamedTuple):
    gpu: str
    allocations: int
    peak_bytes: int
    seconds: float


def program_run(program: str, **environment: str) -> Run:
    done = subprocess.run([program], env={**os.environ, **environment}, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"demo: the program failed with status {done.returncode}")
    gpu, figures = done.stdout.splitlines()[-2:]
    allocations, peak_bytes, seconds = figures.split()
    return Run(gpu, int(allocations), int(peak_bytes), float(seconds))


def mebibytes(count: int) -> str:
    return f"{count / 2**20:.1f} MiB"


def main(prefix: str, program: str) -> None:
    data_dirs = os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share"
    layer_on = {"VMA_LAYER_ENABLE": "1", "XDG_DATA_DIRS": f"{Path(prefix).resolve()}/share:{data_dirs}"}
    plain = program_run(program, VMA_LAYER_DISABLE="1")
    pooled = program_run(program, **layer_on)

    # Keeping statistics takes time of its own, so they come from a third run.
    with tempfile.TemporaryDirectory() as directory:
        stats = Path(directory, "stats.json")
        program_run(program, VMA_LAYER_STATS_FILE=str(stats), **layer_on)
        if not stats.exists():
            sys.exit("demo: the layer did not load. Is VMA_LAYER_DISABLE set?")
        totals = json.loads(stats.read_text())["General"]["VmaLayer"]["Process"]

    rows = [
        ("", "without the layer", "with the layer"),
        ("allocations asked for", f"{plain.allocations:,}", f"{totals['AllocationsRequested']:,}"),
        ("driver allocations", f"{plain.allocations:,}", f"{totals['DriverAllocations']:,}"),
        ("peak memory held", mebibytes(plain.peak_bytes), mebibytes(totals["PeakHeldBytes"])),
        ("time", f"{plain.seconds * 1000:.0f} ms", f"{pooled.seconds * 1000:.0f} ms"),
    ]
    print(f"\nSmall buffers, each with its own allocation, on {plain.gpu}\n")
    for label, left, right in rows:
        print(f"{label:<22}{left:>20}{right:>18}")
    print("\nMemory held is what was asked of the driver, before any rounding of its own.")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
