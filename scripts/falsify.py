#!/usr/bin/env python3
"""Counts the runs that break each ARCH-COMP requirement, beside uniform random inputs and `cma`, as a Markdown table.

The rivals have their own driver and their own margins, and so share only the model with fmureach.
"""

import argparse
import ctypes
import json
import os
import statistics
import subprocess
import tempfile
import tomllib
import xml.etree.ElementTree as ET
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

# numpy reads this as it is imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from rivals import ROOT, Vector, climb
from scipy.ndimage import minimum_filter1d

BUDGET = 1500
RANDOM_RUNS = 6000
Run = dict[str, Vector]


def always(run: Run, start: float, end: float, margins: Vector) -> Vector:
    step = run["time"][1]
    first, last = int(np.ceil(start / step - 1e-6)), int(end / step + 1e-6)
    size = last - first + 1
    ahead = np.concatenate([margins[first:], np.full(first, margins[-1])])
    return np.asarray(minimum_filter1d(ahead, size, mode="nearest", origin=-(size // 2)))


def eventually(run: Run, start: float, end: float, margins: Vector) -> Vector:
    return -always(run, start, end, -margins)


def gap(run: Run, car: int) -> Vector:
    return run[f"y{car}"] - run[f"y{car - 1}"]


def keeps_gear(gear: int, run: Run) -> Vector:
    engaged = 0.5 - np.abs(run["gear"] - gear)
    enters = np.minimum(-engaged, eventually(run, 0.001, 0.1, engaged))
    return always(run, 0, 30, np.maximum(-enters, eventually(run, 0.001, 0.1, always(run, 0, 2.5, engaged))))


def slow_if_gentle(limits: list[tuple[int, int]], run: Run) -> Vector:
    slow = np.min([always(run, 0, end, speed - run["speed"]) for end, speed in limits], axis=0)
    return np.asarray(np.maximum(-always(run, 0, 30, 3000 - run["rpm"]), slow))


def cc3(run: Run) -> Vector:
    either = np.maximum(always(run, 0, 20, 20 - gap(run, 2)), eventually(run, 0, 20, gap(run, 5) - 40))
    return always(run, 0, 80, either)


def cc5(run: Run) -> Vector:
    follows = np.maximum(-always(run, 0, 5, gap(run, 2) - 9), always(run, 5, 20, gap(run, 5) - 9))
    return always(run, 0, 72, eventually(run, 0, 8, follows))


LIMITS = {"a": (4, 35), "b": (8, 50), "c": (20, 65)}
MARGINS: dict[str, Callable[[Run], Vector]] = {
    "AT1": lambda run: always(run, 0, 20, 120 - run["speed"]),
    "AT2": lambda run: always(run, 0, 10, 4750 - run["rpm"]),
    **{f"AT5{gear}": partial(keeps_gear, gear) for gear in (1, 2, 3, 4)},
    **{f"AT6{parts}": partial(slow_if_gentle, [LIMITS[part] for part in parts]) for parts in ("a", "b", "c", "abc")},
    "CC1": lambda run: always(run, 0, 100, 40 - gap(run, 5)),
    "CC2": lambda run: always(run, 0, 70, eventually(run, 0, 30, gap(run, 5) - 15)),
    "CC3": cc3,
    "CC5": cc5,
    "CCx": lambda run: always(run, 0, 50, np.min([gap(run, car) for car in (2, 3, 4, 5)], axis=0) - 7.5),
}


class Plant:
    """A scenario's model, over the unit cube of its held inputs."""

    def __init__(self, file: Path, folder: Path) -> None:
        scenario = tomllib.loads(file.read_text())
        fmu, library = file.parent / scenario["fmu"], folder / f"{file.stem}.so"
        flags = ["-shared", "-fPIC", "-O2", "-w", f"-I{ROOT}/fmus/runtime", f'-DMODEL="{fmu}/sources/model.c"']
        subprocess.run(["cc", *flags, ROOT / "scripts" / "drive.c", "-o", library, "-lm"], check=True)
        self.library = ctypes.CDLL(str(library))
        scalars = [one.attrib for one in ET.parse(fmu / "modelDescription.xml").iter("ScalarVariable")]
        references = {one["name"]: int(one["valueReference"]) for one in scalars}
        (inputs,) = scenario["modes"].values()
        self.outputs = [one["name"] for one in scalars if one.get("causality") == "output"]
        self.set, self.got = (np.array([references[n] for n in names], np.uint32) for names in (inputs, self.outputs))
        self.low, self.high = np.array([one["range"] for one in inputs.values()]).T
        self.step, self.steps = scenario["step"], round(scenario["horizon"] / scenario["step"])
        self.pieces = round(scenario["horizon"] / next(iter(inputs.values()))["every"])
        self.dimension = self.pieces * len(inputs)

    def run(self, shares: Vector) -> Run:
        levels = self.low + shares.reshape(self.pieces, -1) * (self.high - self.low)
        inputs, outputs = np.repeat(levels, self.steps // self.pieces, 0), np.empty((self.steps + 1, len(self.got)))
        ports = len(self.set), self.set.ctypes, inputs.ctypes, len(self.got), self.got.ctypes, outputs.ctypes
        self.library.drive(self.steps, ctypes.c_double(self.step), *ports)
        return dict(zip(self.outputs, outputs.T, strict=True)) | {"time": np.arange(self.steps + 1) * self.step}


@cache
def random_runs(plant: Plant) -> list[Run]:
    return [plant.run(shares) for shares in np.random.default_rng(0).random((RANDOM_RUNS, plant.dimension))]


def found(counts: list[int]) -> str:
    return f"{len(counts)} ({statistics.mean(counts):,.0f})" if counts else "0"


def rivals(plant: Plant, margins: Callable[[Run], Vector], seeds: int) -> list[str]:
    def depth(shares: Vector) -> float:
        return -float(margins(plant.run(shares))[0])

    hits = sum(margins(run)[0] < 0 for run in random_runs(plant))
    climbs = [climb(depth, plant.dimension, "cma", seed, BUDGET, 0) for seed in range(seeds)]
    return [f"{RANDOM_RUNS / hits:,.1f}" if hits else "never", found([len(one) for one in climbs if one[-1] > 0])]


def ours(program: Path, file: Path, seeds: int) -> list[str]:
    def verify(seed: int) -> tuple[int | None, int, str]:
        options = ["--json", "--force", "--out", str(file.with_suffix("")), "--seed", str(seed)]
        output = subprocess.run([program, "verify", file, *options, f"--max-simulations={BUDGET}"], capture_output=True)
        result = json.loads(output.stdout)
        return result["requirements"][0]["search"]["broken_at"], result["simulations"], result["verdict"]

    tries = [verify(seed) for seed in range(seeds)]
    firsts = [first for first, _, verdict in tries if first and verdict == "unsafe"]
    total = statistics.mean(total for _, total, _ in tries)
    return [found(firsts), f"{total:,.0f}", str(sum(verdict == "safe" for *_, verdict in tries))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", default="", help="the start of the names of the requirements")
    parser.add_argument("--no-rivals", action="store_true")
    arguments = parser.parse_args()
    print("| requirement | fmureach | its runs in all | false safe | uniform random | `cma` |\n|---|" + "--:|" * 5)
    with tempfile.TemporaryDirectory() as folder:
        for file in sorted((ROOT / "scenarios").glob("arch_*.toml")):
            head, *tables = file.read_text().replace('"../fmus/', f'"{ROOT}/fmus/').split("[[requirements]]")
            plant = Plant(file, Path(folder))
            for table in tables:
                name = tomllib.loads(table)["name"]
                if name.startswith(arguments.only):
                    alone = Path(folder) / f"{name}.toml"
                    alone.write_text(f"{head}[[requirements]]{table}")
                    has_rivals = name in MARGINS and not arguments.no_rivals
                    others = rivals(plant, MARGINS[name], arguments.seeds) if has_rivals else ["", ""]
                    cells = [name, *ours(arguments.program, alone, arguments.seeds), *others]
                    print(f"| {' | '.join(cells)} |", flush=True)
            random_runs.cache_clear()


if __name__ == "__main__":
    main()
