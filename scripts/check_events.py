#!/usr/bin/env python3
"""Runs models with many events by model exchange, at five steps with both solvers, against closed forms and CVode."""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import fmpy
import numpy as np
from compare_with_fmpy import columns
from pack_fmus import pack

STEPS = (0.002, 0.02, 0.1, 0.5, 2.0)
STOP = 4.0
TOLERANCE = 1e-10
ALLOWED = 1e-5


@dataclass
class Model:
    """A model of the states x and v. Its C sees them in `v` as X and V, and has the free places A and COUNT."""

    name: str
    evaluate: str
    update: str
    exact: Callable[[float], float]


def ball(time: float) -> float:
    """From a height of 1 under a gravity of 200, keeping 97% of its speed: 30 bounces."""
    speed, since = 20.0, time + 0.1
    while since > speed / 100:
        speed, since = 0.97 * speed, since - speed / 100
    return speed * since - 100 * since**2


def relay(time: float) -> float:
    """Down from 1 to 0.9, and up towards 1.9 until it is 1 again: 37 switches."""
    switches, since = divmod(time, math.log(10 / 9))
    return 1.9 - math.exp(-since) if switches % 2 else math.exp(-since)


def sampled(time: float) -> float:
    """Its rate is minus its own value at the last of 133 ticks."""
    ticks, since = divmod(time, 0.03)
    return float(0.97**ticks * (1 - since))


MODELS = [
    Model(
        "ball",
        "v[DER_X] = v[V], v[DER_V] = -200, v[Z] = v[X];",
        "if (v[X] <= 0 && v[V] < 0) v[V] *= -0.97; return INFINITY;",
        ball,
    ),
    Model(
        "relay",
        "v[DER_X] = 1.9 * v[A] - v[X], v[Z] = v[A] ? 1 - v[X] : v[X] - 0.9;",
        "if (v[Z] <= 0) v[A] = !v[A]; return INFINITY;",
        relay,
    ),
    Model(
        "sampled",
        "v[DER_X] = -v[A], v[Z] = 1;",
        "if (time >= 0.03 * v[COUNT] - 1e-12) v[A] = v[X], v[COUNT]++; return 0.03 * v[COUNT];",
        sampled,
    ),
]


def archives(model: Model, folder: Path) -> list[Path]:
    """The model as an FMU of each version."""
    own = folder / model.name
    (own / "sources").mkdir(parents=True)
    (own / "sources" / "model.c").write_text(f"""#include <math.h>
        enum {{ X, V, DER_X, DER_V, Z, A, COUNT, VALUES }};
        #define STATES 2
        #define INDICATORS 1
        #define MAX_STEP 0.01
        static void start(double *v) {{ v[X] = 1; }}
        static void evaluate(double *v, double time) {{ {model.evaluate} }}
        static double update(double *v, double time) {{ {model.update} }}
        #include "fmureach_runtime.h"
        """)
    (own / "modelDescription.xml").write_text(f"""<fmiModelDescription fmiVersion="2.0" modelName="{model.name}"
        guid="0" description="" generationTool="" variableNamingConvention="flat" numberOfEventIndicators="1">
        <ModelExchange modelIdentifier="{model.name}"/><ModelVariables>
        <ScalarVariable name="x" valueReference="0" causality="output" initial="exact">
        <Real start="1"/></ScalarVariable>
        <ScalarVariable name="v" valueReference="1" initial="exact"><Real start="0"/></ScalarVariable>
        <ScalarVariable name="dx" valueReference="2"><Real derivative="1"/></ScalarVariable>
        <ScalarVariable name="dv" valueReference="3"><Real derivative="2"/></ScalarVariable>
        </ModelVariables><ModelStructure><Outputs><Unknown index="1"/></Outputs>
        <Derivatives><Unknown index="3"/><Unknown index="4"/></Derivatives></ModelStructure></fmiModelDescription>""")
    return pack(own, folder)


def differences(program: Path, model: Model, fmu: Path) -> tuple[float, float]:
    """How far x is at most from the closed form, and from CVode."""
    # CVode needs a fine step to find every bounce, so its one result serves for all of ours.
    theirs = fmpy.simulate_fmu(
        str(fmu), validate=False, solver="CVode", stop_time=STOP, output_interval=STEPS[0], relative_tolerance=TOLERANCE
    )
    from_exact = from_cvode = 0.0
    for step in STEPS:
        for solver in ("explicit", "stiff"):
            flags = [f"--stop-time={STOP}", f"--output-interval={step}", f"--tolerance={TOLERANCE}"]
            command = [str(program), "simulate", str(fmu), *flags, f"--solver={solver}"]
            ours = columns(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout)
            from_exact = max(from_exact, np.abs(ours["x"] - [model.exact(time) for time in ours["time"]]).max())
            from_cvode = max(from_cvode, np.abs(ours["x"] - np.interp(ours["time"], theirs["time"], theirs["x"])).max())
    return from_exact, from_cvode


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the fmureach program")
    program, agree = parser.parse_args().program.resolve(), True
    with tempfile.TemporaryDirectory() as scratch:
        for model in MODELS:
            for fmu in archives(model, Path(scratch)):
                from_exact, from_cvode = differences(program, model, fmu)
                print(f"{fmu.name}: {from_exact:.1e} from the closed form, {from_cvode:.1e} from CVode", flush=True)
                agree = agree and from_exact <= ALLOWED and from_cvode <= ALLOWED
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
