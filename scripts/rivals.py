"""SciPy's differential evolution and the cma package, on a scenario of the form `never = "x > limit"`.

They run the model's sources through peak.c, and so share no code with fmureach.
"""

import contextlib
import ctypes
import subprocess
import tomllib
import xml.etree.ElementTree as ET
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cma
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

ROOT = Path(__file__).resolve().parent.parent
ACTIONS = {"Real": 0, "Integer": 1, "Boolean": 2}
STAY = 3

Vector = NDArray[np.float64]
Objective = Callable[[Vector], float]


class Landscape:
    """The peak of the watched variable over the unit cube of a scenario's ranges. Its graph must be a chain."""

    def __init__(self, scenario: Path, library: Path) -> None:
        self.scenario = tomllib.loads(scenario.read_text())
        fmu = scenario.parent / self.scenario["fmu"]
        if not library.exists():
            folders = [f"-I{ROOT / folder}" for folder in ("fmus/runtime", "src/fmi/include")]
            sources = [*fmu.glob("sources/*.c"), ROOT / "scripts" / "peak.c"]
            flags = ["-shared", "-fPIC", "-O2", "-ffp-contract=off", "-w", *folders]
            subprocess.run(["cc", *flags, *sources, "-o", library, "-lm"], check=True)
        self.run = ctypes.CDLL(str(library)).peak
        self.run.restype = ctypes.c_double
        self.run.argtypes = [ctypes.c_void_p, ctypes.c_int, ctypes.c_uint, ctypes.c_double, ctypes.c_double]
        scalars = ET.parse(fmu / "modelDescription.xml").iter("ScalarVariable")
        ports = {one.attrib["name"]: (ACTIONS[one[0].tag], int(one.attrib["valueReference"])) for one in scalars}
        self.watched = ports[self.scenario["requirements"][0]["never"].split()[0]][1]

        rows: list[tuple[int, int, Any]] = [(*ports[name], value) for name, value in self.scenario["initial"].items()]
        edges = self.scenario.get("graph", {}).get("edges", [])
        stays = [(edge["from"], edge["dwell"]) for edge in edges] + [(edges[-1]["to"] if edges else "", 1e9)]
        for mode, dwell in stays:
            rows += [(*ports[name], value) for name, value in self.scenario.get("modes", {}).get(mode, {}).items()]
            rows.append((STAY, 0, dwell))
        self.ranged = [index for index, (*_, value) in enumerate(rows) if isinstance(value, list)]
        self.plan = np.array([(*port, np.ravel(value)[0]) for *port, value in rows], dtype=float)
        self.low, self.high = np.array([rows[index][2] for index in self.ranged], dtype=float).T
        self.is_whole = np.isin(self.plan[self.ranged, 0], [1, 2])

    def __call__(self, shares: Vector) -> float:
        values = self.low + shares * (self.high - self.low + self.is_whole)
        self.plan[self.ranged, 2] = np.minimum(np.where(self.is_whole, np.floor(values), values), self.high)
        times = self.scenario["step"], self.scenario["horizon"]
        return float(self.run(self.plan.ctypes.data, len(self.plan), self.watched, *times))


def evolution(objective: Objective, dimension: int, seed: int) -> None:
    """With SciPy's defaults, but no polishing. It starts again whenever it has converged."""
    random = np.random.default_rng(seed)
    while True:
        differential_evolution(objective, [(0, 1)] * dimension, polish=False, tol=1e-6, rng=random)


def cma_es(objective: Objective, dimension: int, seed: int) -> None:
    """From the centre with steps of 0.3 of each range, and then from random points with ever larger populations."""
    random = np.random.default_rng(seed)
    start, size = np.full(dimension, 0.5), 4 + int(3 * np.log(dimension))
    while True:
        options = {"bounds": [0, 1], "seed": int(random.integers(1, 2**31)), "verbose": -9, "popsize": size}
        strategy = cma.CMAEvolutionStrategy(start, 0.3, options | {"tolfun": 1e-6, "tolx": 1e-4})
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, [objective(point) for point in points])
        start, size = random.random(dimension), min(2 * size, 400)


RIVALS = {"DE": evolution, "cma": cma_es}


def climb(landscape: Objective, dimension: int, rival: str, seed: int, runs: int, enough: float) -> Vector:
    """The peaks of a rival's runs, up to the first above `enough`."""
    peaks: list[float] = []

    class OverError(Exception):
        pass

    def objective(shares: Vector) -> float:
        peaks.append(landscape(shares))
        if len(peaks) >= runs or peaks[-1] > enough:
            raise OverError
        return -peaks[-1]

    with contextlib.suppress(OverError):
        RIVALS[rival](objective, dimension, seed)
    return np.array(peaks)
