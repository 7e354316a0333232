#!/usr/bin/env python3
"""Simulates FMUs with fmureach and with FMPy, through each interface, and prints how far they differ."""

import argparse
import csv
import io
import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import fmpy
import numpy as np

INTERFACES = {"cs": "CoSimulation", "me": "ModelExchange"}
SOLVER_TOLERANCE = 1e-8
# Of each variable's largest value. Solver errors add up over a run.
ALLOWED = {"cs": 1e-9, "me": 1e-5}


def in_own_process(fmu: Path, **options: Any) -> Any:
    """FMPy's result, from a process of its own, since many FMUs cannot run twice in one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(fmpy.simulate_fmu, str(fmu), validate=False, record_events=False, **options).result()


def columns(text: str) -> dict[str, Any]:
    """A CSV file's columns by name."""
    heading, *rows = csv.reader(io.StringIO(text))
    return dict(zip(heading, np.array(rows, dtype=float).T, strict=True))


def difference(program: Path, fmu: Path, interface: str, step: float, steps: int) -> float:
    """The largest difference in any variable that both record by default, as a share of its largest value."""
    tolerance = SOLVER_TOLERANCE if interface == "me" else None
    flags = {"interface-type": interface, "start-time": 0, "stop-time": step * steps, "output-interval": step}
    words = [f"--{name}={value}" for name, value in (flags | {"tolerance": tolerance}).items() if value is not None]
    run = subprocess.run([program, "simulate", fmu, *words], capture_output=True, text=True, check=False)
    if run.returncode != 0:
        raise RuntimeError(run.stderr.strip())
    ours = columns(run.stdout)
    theirs = in_own_process(
        fmu,
        fmi_type=INTERFACES[interface],
        start_time=0.0,
        stop_time=step * steps,
        output_interval=step,
        relative_tolerance=tolerance,
    )
    # At an event FMPy has two rows, of which the later one counts.
    rows = np.searchsorted(theirs["time"], ours.pop("time") + 1e-9 * step, side="right") - 1
    largest = 0.0
    for name in ours.keys() & set(theirs.dtype.names):
        other = theirs[name][rows].astype(float)
        differs = ours[name] != other
        if differs.any():
            largest = max(largest, np.abs(ours[name] - other)[differs].max() / max(np.abs(other).max(), 1e-6))
    return largest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the fmureach program")
    parser.add_argument("fmus", type=Path, nargs="+")
    parser.add_argument("--step", type=float, help="default: each FMU's own, or 0.001")
    parser.add_argument("--steps", type=int, default=200)
    arguments = parser.parse_args()
    agree = True
    for fmu in arguments.fmus:
        description = fmpy.read_model_description(fmu, validate=False)
        step = arguments.step or float(getattr(description.defaultExperiment, "stepSize", None) or 0.001)
        offers = {"cs": description.coSimulation, "me": description.modelExchange}
        for interface in (name for name, offer in offers.items() if offer is not None):
            try:
                found = difference(arguments.program, fmu, interface, step, arguments.steps)
                outcome, agree = f"{found:.1e}", agree and found <= ALLOWED[interface]
            except Exception as error:  # FMPy raises plain exceptions.
                outcome, agree = f"failed: {error}", False
            print(fmu.name, description.generationTool, interface, outcome, sep="\t", flush=True)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
