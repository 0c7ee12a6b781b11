#!/usr/bin/env python3
"""Draws the first timing table of the benchmarks as an SVG chart. Usage: chart.py <TABLES >CHART.svg"""
import html
import re
import sys

WIDTH, LABEL_WIDTH, ROW_HEIGHT, BAR_HEIGHT, TOP = 760, 270, 40, 14, 52
CONTENDERS = (("VMA", "#9aa0a6"), ("vma-layer", "#1a73e8"))
ROW = re.compile(r"\| ([^|]+) \|[^|]*\| ([\d.]+) ±\d+% \| ([\d.]+) ±\d+% \| ([\d.]+) \|")


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{html.escape(words)}</text>'


def bar(x: float, y: float, width: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{BAR_HEIGHT}" fill="{colour}"/>'


def main() -> None:
    rows: list[tuple[str, ...]] = next(filter(None, map(ROW.findall, sys.stdin.read().split("\n\n"))), [])
    if not rows:
        sys.exit("chart.py: the input has no timing table")
    scale = (WIDTH - LABEL_WIDTH - 140) / max(float(time) for row in rows for time in row[1:3])
    height = TOP + ROW_HEIGHT * len(rows)
    print(f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
          'font-family="sans-serif" font-size="13" fill="#202124">')
    print('<rect width="100%" height="100%" fill="#fff"/>')
    print(text(10, 24, "Nanoseconds on lavapipe, with 1,000 live (shorter is better)"))
    for column, (name, colour) in enumerate(CONTENDERS):
        print(bar(560 + 80 * column, 12, BAR_HEIGHT, colour), text(580 + 80 * column, 24, name))
    for number, (label, *times, ratio) in enumerate(rows):
        y = TOP + ROW_HEIGHT * number
        print(text(LABEL_WIDTH - 10, y + BAR_HEIGHT + 5, label, "end"))
        for time, note, (_, colour) in zip(times, ("", f" ({float(ratio):.1f} × as fast)"), CONTENDERS):
            width = float(time) * scale
            print(bar(LABEL_WIDTH, y, width, colour), text(LABEL_WIDTH + width + 6, y + 12, time + note))
            y += BAR_HEIGHT + 1
    print("</svg>")


if __name__ == "__main__":
    main()
