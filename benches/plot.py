#!/usr/bin/env python3
"""Plots instances proved optimal against time, from the results of a race.

    benches/plot.py results.csv > docs/proved.svg

The CSV needs the columns solver, seconds, cost and bound.
"""

import csv
import math
import sys
from collections import defaultdict
from html import escape
from pathlib import Path

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"]
SVG = "http://www.w3.org/2000/svg"
LEFT, RIGHT, TOP, BOTTOM = 60, 500, 20, 320
SHORTEST_S, LONGEST_S = 0.001, 5.0


def x_of(seconds: float) -> float:
    share = math.log(max(seconds, SHORTEST_S) / SHORTEST_S) / math.log(LONGEST_S / SHORTEST_S)
    return LEFT + min(share, 1) * (RIGHT - LEFT)


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "#333") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{escape(words)}</text>'


def plot(rows: list[dict[str, str]]) -> str:
    proved: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        if row["cost"] and row["cost"] == row["bound"]:
            proved[row["solver"]].append(float(row["seconds"]))
    instances = len(rows) // len({row["solver"] for row in rows})

    def y_of(count: int) -> float:
        return BOTTOM - count / instances * (BOTTOM - TOP)

    parts = [
        f'<svg xmlns="{SVG}" viewBox="0 0 640 370" font-family="sans-serif" font-size="13">',
        '<rect width="640" height="370" fill="white"/>',
        text((LEFT + RIGHT) / 2, BOTTOM + 42, f"Of {instances} instances, how many are proved within a time"),
    ]
    for seconds, label in [(0.001, "1 ms"), (0.01, "10 ms"), (0.1, "100 ms"), (1, "1 s"), (5, "5 s")]:
        parts.append(f'<path d="M{x_of(seconds):.0f} {TOP}V{BOTTOM}" stroke="#ddd"/>')
        parts.append(text(x_of(seconds), BOTTOM + 18, label))
    for count in range(0, instances + 1, 50):
        parts.append(f'<path d="M{LEFT} {y_of(count):.0f}H{RIGHT}" stroke="#ddd"/>')
        parts.append(text(LEFT - 8, y_of(count) + 4, str(count), "end"))
    for (solver, times), colour in zip(proved.items(), COLOURS, strict=False):
        steps = "".join(f"H{x_of(time):.1f}V{y_of(count):.1f}" for count, time in enumerate(sorted(times), 1))
        parts.append(
            f'<path d="M{LEFT} {BOTTOM}{steps}H{RIGHT}" fill="none" stroke="{colour}" stroke-width="2"/>'
        )
        parts.append(text(RIGHT + 8, y_of(len(times)) + 4, f"{solver}: {len(times)}", "start", colour))
    return "\n".join([*parts, "</svg>"])


if __name__ == "__main__":
    with Path(sys.argv[1]).open(newline="") as file:
        print(plot(list(csv.DictReader(file))))
