#!/usr/bin/env python3
"""Verifies guarded scenarios whose answers are known, with several seeds, and prints Markdown tables."""

import argparse
import csv
import json
import math
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from guards_cases import CLOSED_FORMS, VERDICTS, Reach


@dataclass
class Answer:
    verdict: str
    runs: int
    # Whether its tubes hold the exact set, and how many times as wide they are: on the whole, and in the widest vertex.
    holds: bool = True
    width: float = 0.0
    widest: float = 0.0


def compare(answer: Answer, tube: Path, variable: str, reach: Reach) -> None:
    by_vertex: dict[str, list[tuple[float, ...]]] = {}
    for row in csv.DictReader(tube.read_text().splitlines()):
        keys = ("t_lo", "t_hi", f"{variable}_lo", f"{variable}_hi")
        by_vertex.setdefault(row["vertex"], []).append(tuple(float(row[key]) for key in keys))
    ours = exact = 0.0
    for vertex, rows in by_vertex.items():
        answer.holds &= reach(vertex, rows[-1][1] + 1e-6) is None
        own = true = 0.0
        for start, end, low, high in rows:
            ranges = [found for k in range(9) if (found := reach(vertex, start + (end - start) * k / 8))]
            least, most = min((own[0] for own in ranges), default=low), max((own[1] for own in ranges), default=low)
            answer.holds &= low <= least + 1e-9 and most <= high + 1e-9
            own, true = own + (high - low) * (end - start), true + (most - least) * (end - start)
        ours, exact, answer.widest = ours + own, exact + true, max(answer.widest, own / true)
    answer.width = ours / exact


def verify(program: Path, text: str, exact: tuple[str, Reach] | None, seed: int) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(text)
        flags = [f"--seed={seed}", f"--out={folder}/out", "--json", "-j1"]
        done = subprocess.run([program, "verify", f"{folder}/s.toml", *flags], capture_output=True, check=False)
        result = json.loads(done.stdout or "{}")
        if "verdict" not in result:
            sys.exit(done.stderr.decode())
        answer = Answer(result["verdict"], result["simulations"])
        if exact:
            compare(answer, Path(folder, "out/s/tube.csv"), *exact)
        return answer


def tally(answers: list[Answer], expected: str) -> str:
    right = sum(answer.verdict == expected for answer in answers)
    return f"{right} ({statistics.median_low(answer.runs for answer in answers):,})"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the fmureach program")
    parser.add_argument("names", nargs="*", help="only the cases whose names hold one of these")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--interface", choices=("cs", "me"), default="cs")
    given = parser.parse_intermixed_args()
    is_right = True

    def is_wanted(name: str) -> bool:
        return not given.names or any(part in name for part in given.names)

    def answers(text: str, expected: str, exact: tuple[str, Reach] | None = None) -> list[Answer]:
        nonlocal is_right
        one = partial(verify, given.program.resolve(), f'interface = "{given.interface}"\n{text}', exact)
        with ThreadPoolExecutor(2) as pool:
            found = list(pool.map(one, range(given.seeds)))
        is_right &= all(answer.verdict == expected and answer.holds for answer in found)
        return found

    print("| case | verdict | right (runs) |\n|---|---|--:|")
    for name, text, expected in (case for case in VERDICTS if is_wanted(case[0])):
        print(f"| {name} | {expected} | {tally(answers(text, expected), expected)} |", flush=True)
    print("\n| model | 1% inside: unsafe | 5% outside: safe | tubes hold the exact set | width | widest vertex |")
    print("|---|--:|--:|--:|--:|--:|")
    for case in (case for case in CLOSED_FORMS if is_wanted(case.name)):
        spread = case.peaks[1] - case.peaks[0]
        inside = answers(case.text(case.peaks[1] - 0.01 * spread), "unsafe")
        outside = answers(case.text(case.peaks[1] + 0.05 * spread), "safe", (case.variable, case.reach))
        widths = [max((getattr(own, key) for own in outside), default=math.nan) for key in ("width", "widest")]
        cells = [tally(inside, "unsafe"), tally(outside, "safe"), str(sum(own.holds for own in outside))]
        print(f"| {case.name} |", " | ".join(cells + [f"{width:.2f}" for width in widths]), "|", flush=True)
    return 0 if is_right else 1


if __name__ == "__main__":
    sys.exit(main())
