#!/usr/bin/env python3
"""Runs `region` and `probability` where the answers are known, with many seeds, and prints Markdown tables."""

import argparse
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_cdt
from studies_cases import PROBABILITIES, REGIONS, Region

# The points along a side at which a map is compared with the truth, for one number and for two.
POINTS = (4001, 501)


def ask(program: Path, command: list[str], text: str, seed: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(text)
        flags = [f"{folder}/s.toml", f"--seed={seed}", f"--out={folder}/out", "--json", "-j1"]
        done = subprocess.run([program, *command, *flags], capture_output=True, check=False)
        if done.returncode not in (0, 3):
            sys.exit(done.stderr.decode())
        return json.loads(done.stdout)


def compare(case: Region, found: Any) -> tuple[bool, float]:
    """Whether no part is wrong; and the furthest that a safe point outside the safe parts is from an unsafe one."""
    count = POINTS[len(case.over) - 1]
    axes = np.meshgrid(*(np.linspace(*ends, count) for ends in case.over.values()), indexing="ij")
    is_safe, may_be_safe = (np.vectorize(test)(*axes) for test in (case.is_safe, case.may_be_safe or case.is_safe))
    called_safe = np.zeros_like(is_safe)
    for part in found["safe"]:
        within = [(part[name][0] <= axis) & (axis <= part[name][1]) for name, axis in zip(case.over, axes, strict=True)]
        called_safe |= np.logical_and.reduce(within)
    corners = (corner for part in found["unsafe"] for corner in itertools.product(*(part[name] for name in case.over)))
    is_right = not (called_safe & ~may_be_safe).any() and not any(case.is_safe(*corner) for corner in corners)
    distances = distance_transform_cdt(may_be_safe, metric="chessboard")[is_safe & ~called_safe]
    return is_right, float(distances.max(initial=0)) / (count - 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--only", default="", help="a part of the names of the cases to run")
    parser.add_argument("--region-seeds", type=int, default=10)
    parser.add_argument("--probability-seeds", type=int, default=200)
    given, wrong = parser.parse_args(), 0
    with ThreadPoolExecutor(2) as pool:
        print("| map | no part wrong | widest gap | runs, median | runs, most |\n|---|--:|--:|--:|--:|")
        for case in (own for own in REGIONS if given.only in own.name and given.region_seeds):
            command = ["region", *(f"--over={name}" for name in case.over)]
            maps = list(pool.map(partial(ask, given.program, command, case.text), range(given.region_seeds)))
            right, gaps = zip(*(compare(case, found) for found in maps), strict=True)
            runs = [found["simulations"] for found in maps]
            wrong += len(maps) - sum(right)
            row = f"{sum(right)} | {max(gaps):.1%} | {statistics.median_low(runs):,} | {max(runs):,}"
            print(f"| {case.name} | {row} |", flush=True)

        print("\n| failure | truth | covered | high / low, median | high / low, most | runs, most |")
        print("|---|--:|--:|--:|--:|--:|")
        for name, text, truth in (own for own in PROBABILITIES if given.only in own[0] and given.probability_seeds):
            found = list(pool.map(partial(ask, given.program, ["probability"], text), range(given.probability_seeds)))
            intervals = [own["requirements"][0]["interval"] for own in found]
            covered = sum(low <= truth <= high for low, high in intervals)
            ratios = [high / low if low else float("inf") for low, high in intervals]
            row = f"{covered} | {statistics.median(ratios):.2f} | {max(ratios):.2f}"
            print(f"| {name} | {truth:.4g} | {row} | {max(own['simulations'] for own in found):,} |", flush=True)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
