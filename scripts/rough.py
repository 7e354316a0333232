#!/usr/bin/env python3
"""Verifies rough models at limits around their peaks, beside two stock optimisers, and prints a Markdown table."""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

# Each process has one core, and numpy reads this as it is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from rivals import RIVALS, Landscape, climb
from rough_models import MODELS

# The limits, as shares of the spread of the peaks above the highest.
INSIDE, OUTSIDE = (-0.02, -0.002), (0.1, 0.25, 1.0)
# The default budget of a scenario with one path.
BUDGET = 12_112
LIMIT = re.compile(r'(?<=> )[-\d.e]+(?=")')


@dataclass
class Case:
    name: str
    scenario: str
    peak: float
    spread: float
    folder: Path

    def file(self, share: float) -> Path:
        path = self.folder / f"{self.name}{share}-{os.getpid()}.toml"
        path.write_text(LIMIT.sub(str(self.peak + share * self.spread), self.scenario))
        return path

    def landscape(self) -> Landscape:
        return Landscape(self.file(0), self.folder / f"{self.name}-{os.getpid()}.so")


def own_cases(folder: Path) -> list[Case]:
    for model in MODELS:
        model.write(folder / model.name)
    return [Case(m.name, m.scenario(m.name, 0), m.peaks[1], m.peaks[1] - m.peaks[0], folder) for m in MODELS]


def other_case(file: Path, folder: Path) -> Case:
    """From a scenario beside its `fmu`, whose first line gives the highest peak and the spread."""
    text = file.read_text()
    peak, spread = map(float, re.findall(r"-?\d+(?:\.\d+)?", text.splitlines()[0]))
    return Case(file.parent.name, text.replace('"fmu"', f"'{file.parent.resolve()}/fmu'"), peak, spread, folder)


def verify(program: Path, case: Case, share: float, runs: int, seed: int) -> tuple[str, int]:
    flags = [f"--seed={seed}", f"--max-simulations={runs}", f"--out={case.folder}/{os.getpid()}", "--force", "-j1"]
    done = subprocess.run([program, "verify", case.file(share), "--json", *flags], capture_output=True, check=False)
    result = json.loads(done.stdout)
    return result["verdict"], result["simulations"]


def rival_peaks(case: Case, rival: str, runs: int, enough: float, seed: int) -> list[float]:
    landscape = case.landscape()
    return list(climb(landscape, len(landscape.low), rival, seed, runs, enough))


def found(runs: list[int]) -> str:
    return f"{len(runs)} ({statistics.median_low(runs):,})" if runs else "0"


def measure(pool: ProcessPoolExecutor, program: Path, case: Case, seeds: range, rivals: bool) -> bool:
    """Prints a model's row, and gives whether no limit inside its peak was called safe."""
    answers = {
        share: list(pool.map(partial(verify, program, case, share, BUDGET), seeds)) for share in INSIDE + OUTSIDE
    }
    wrong = sum(verdict == "safe" for share in INSIDE for verdict, _ in answers[share])
    theirs = [
        list(pool.map(partial(rival_peaks, case, rival, BUDGET, case.peak + INSIDE[1] * case.spread), seeds))
        for rival in (RIVALS if rivals else ())
    ]
    cells = [case.name, str(len(case.landscape().low)), str(wrong)]
    for share in INSIDE:
        cells.append(found([runs for verdict, runs in answers[share] if verdict == "unsafe"]))
        for tries in theirs:
            above = [np.array(peaks) > case.peak + share * case.spread for peaks in tries]
            cells.append(found([int(np.argmax(one)) + 1 for one in above if one.any()]))
    cells += [found([runs for verdict, runs in answers[share] if verdict == "safe"]) for share in OUTSIDE]
    print("|", " | ".join(cells), "|", flush=True)
    return wrong == 0


def extremes(case: Case) -> str:
    """The lowest and the highest peak, from many runs of both rivals."""
    landscape = case.landscape()
    size = len(landscape.low)
    lowest = -climb(lambda shares: -landscape(shares), size, "DE", 0, 8_000, np.inf).max()
    highest = max(climb(landscape, size, rival, 100, 50_000, np.inf).max() for rival in RIVALS)
    return f"{case.name}: ({lowest:.7g}, {highest:.7g})"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the fmureach program")
    parser.add_argument("scenarios", type=Path, nargs="*", help="other models' scenarios, in place of ours")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--no-rivals", action="store_true")
    parser.add_argument("--peaks", action="store_true", help="only search for each model's lowest and highest peak")
    given = parser.parse_intermixed_args()
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        cases = [other_case(file, Path(scratch)) for file in given.scenarios] or own_cases(Path(scratch))
        if given.peaks:
            print(*pool.map(extremes, cases), sep="\n")
            return 0
        searchers = ["fmureach", *([] if given.no_rivals else RIVALS)]
        inside = [f"{-100 * share:g}% inside: {name}" for share in INSIDE for name in searchers]
        headings = ["model", "uncertain", "false safe", *inside, *(f"{100 * share:g}% outside" for share in OUTSIDE)]
        print("|", " | ".join(headings), "|\n|---|" + "--:|" * (len(headings) - 1))
        rows = [measure(pool, given.program.resolve(), case, range(given.seeds), not given.no_rivals) for case in cases]
    return 0 if all(rows) else 1


if __name__ == "__main__":
    sys.exit(main())
