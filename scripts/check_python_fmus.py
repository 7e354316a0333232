#!/usr/bin/env python3
"""Checks fmureach on real exports of PythonFMU and pythonfmu3. Run it in a virtual environment that has both."""

import argparse
import csv
import json
import math
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

# Each exporter, with its FMI version and its class for a real variable.
EXPORTERS = {"pythonfmu": (2, "Real"), "pythonfmu3": (3, "Float64")}

# x' = -rate x, solved exactly. Half of the rate is imported at the start, and half in each step.
MODEL = """\
from {exporter} import Fmi{version}Causality, Fmi{version}Initial, Fmi{version}Slave, {real}
from {maths} import exp
from early import EARLY

class Decay(Fmi{version}Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.x = 1.0
        self.register_variable({real}("x", causality=Fmi{version}Causality.output, initial=Fmi{version}Initial.exact))

    def do_step(self, time, step):
        from late.rate import LATE
        self.x *= float(exp(-(EARLY + LATE) * step))
        return True
"""


def require(holds: bool, claim: str, evidence: str = "") -> None:
    print("ok  " if holds else "FAIL", claim, flush=True)
    if not holds:
        raise SystemExit(evidence or 1)


def export(folder: Path, exporter: str, rate: int, maths: str) -> str:
    """Gives the FMU's path. Every export has the same module names."""
    version, real = EXPORTERS[exporter]
    project = folder / f"{exporter}-{rate}"
    (project / "late").mkdir(parents=True)
    (project / "model.py").write_text(MODEL.format(exporter=exporter, version=version, real=real, maths=maths))
    (project / "early.py").write_text(f"EARLY = {rate / 2}\n")
    (project / "late" / "rate.py").write_text(f"LATE = {rate / 2}\n")
    command = [sys.executable, "-m", exporter, "build", "-f", "model.py", "early.py", "late"]
    subprocess.run(command, cwd=project, check=True, stdout=subprocess.DEVNULL)
    return f"{project.name}/Decay.fmu"


@dataclass
class Shell:
    program: Path
    folder: Path
    name: str
    variables: dict[str, str]

    def run(self, status: int, *arguments: str) -> str:
        """Gives the output, or for an error its message."""
        inherited = {name: value for name, value in os.environ.items() if name != "FMUREACH_PYTHON"}
        environment = inherited | self.variables
        done = subprocess.run(
            [self.program, *arguments], cwd=self.folder, env=environment, capture_output=True, text=True, check=False
        )
        claim = f"{self.name}: `{' '.join(arguments)}` exits with {status}"
        require(done.returncode == status, claim, done.stdout + done.stderr)
        return done.stdout if status < 2 else " ".join(done.stderr.split())

    def check_commands(self, fmu: str, rate: int) -> None:
        last = list(csv.DictReader(self.run(0, "simulate", fmu, "--stop-time", "1").splitlines()))[-1]
        require(math.isclose(float(last["x"]), math.exp(-rate)), "it decays at its rate")
        require("takes effect" in self.run(0, "inspect", fmu), "its start value takes effect")
        self.run(0, "init", fmu, "--output-file", f"{Path(fmu).parent}/first.toml")
        self.check_together({fmu: rate})

    def check_together(self, rates: dict[str, int]) -> None:
        """From 2, each x ends at 2 exp(-rate), whatever else is in the process."""
        scenario = "step = 0.25\nhorizon = 1\n"
        for index, fmu in enumerate(rates):
            scenario += f"[models.m{index}]\nfmu = '{fmu}'\n"
            scenario += f"[[requirements]]\nname = 'r{index}'\nalways = 't < 1 or m{index}.x < 1'\n"
        scenario += "[initial]\n" + "".join(f"m{index}.x = [1, 2]\n" for index in range(len(rates)))
        (self.folder / "s.toml").write_text(scenario)
        result = json.loads(self.run(0, "verify", "s.toml", "--json", "--force", "--risk", "0.1"))
        for requirement, rate in zip(result["requirements"], rates.values(), strict=True):
            margin = requirement["margin"]["observed"]
            require(math.isclose(margin, 1 - 2 * math.exp(-rate)), f"the margin is that of rate {rate}", str(margin))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the fmureach to check")
    program = parser.parse_args().program.resolve()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "bare é"], check=True)
        active = Shell(program, folder, "environment on PATH", {"PATH": str(Path(sys.executable).parent)})
        chosen = Shell(program, folder, "chosen by name", {"PATH": "", "FMUREACH_PYTHON": sys.executable})
        bare = Shell(program, folder, "no packages", {"PATH": str(folder / "bare é" / "bin")})
        without = Shell(program, folder, "no Python", {"PATH": str(folder)})

        rates: dict[str, int] = {}
        for exporter in EXPORTERS:
            plain, with_numpy = export(folder, exporter, 1, "math"), export(folder, exporter, 2, "numpy")
            rates |= {plain: 1, with_numpy: 2}
            bare.check_commands(plain, 1)
            active.check_commands(with_numpy, 2)
            chosen.check_together({plain: 1, with_numpy: 2})
            require("numpy" in bare.run(4, "simulate", with_numpy, "--log"), "a missing package is named")
            require("needs Python" in without.run(2, "simulate", plain), "a missing Python is named")
        active.check_together(rates)


if __name__ == "__main__":
    main()
