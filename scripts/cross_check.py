#!/usr/bin/env python3
"""Checks fmureach against independent tools: FMPy, a JSON Schema validator, and a real OpenModelica FMU."""

import argparse
import json
import subprocess
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import fmpy
import fmpy.util
import fmpy.validation
import jsonschema
import mass_spring
from compare_with_fmpy import ALLOWED, difference
from pack_fmus import pack_all

ROOT = Path(__file__).resolve().parent.parent


def require(holds: bool, claim: str) -> None:
    print("ok  " if holds else "FAIL", claim, flush=True)
    if not holds:
        raise SystemExit(1)


def verify(program: Path, folder: Path, scenario: str) -> tuple[int, Any]:
    """The exit status and the result. The files go into `folder`/s."""
    (folder / "s.toml").write_text(scenario)
    command = [str(program), "verify", "s.toml", "--json", "--out", "."]
    run = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False)
    return run.returncode, json.loads(run.stdout)


def peak_in_fmpy(fmu: Path, folder: Path, result: Any, variable: str) -> float:
    """The highest value of a variable when FMPy runs a result's counterexample."""
    found = result["counterexample"]
    trace = fmpy.simulate_fmu(
        str(fmu),
        start_values=found["initial"],
        input=fmpy.util.read_csv(folder / "s" / "counterexample.csv"),
        stop_time=sum(stay["dwell"] for stay in found["path"]),
        output_interval=result["settings"]["step"],
        output=[variable],
    )
    return float(trace[variable].max())


def check_examples(program: Path, folder: Path) -> None:
    for fmu in pack_all(folder):
        problems = fmpy.validation.validate_fmu(str(fmu))
        require(not problems, f"FMPy validates {fmu.name} {problems or ''}")
        for interface, allowed in ALLOWED.items():
            if interface == "me" and fmpy.read_model_description(str(fmu)).modelExchange is None:
                continue
            # The transmission's tables have kinks, at which both solvers lose accuracy.
            allowed *= 10 if interface == "me" and "transmission" in fmu.name else 1
            found = difference(program, fmu, interface, 0.05, 100)
            require(found <= allowed, f"FMPy agrees on {fmu.name} by {interface}, to {found:.0e}")

    # The switches of this counterexample lie between the samples.
    scenario = (ROOT / "scenarios" / "thermostat.toml").read_text().replace("> 90", "> 88").replace("[1, ", "[1.003, ")
    for name in ("thermostat.fmu", "thermostat-fmi3.fmu"):
        status, result = verify(program, folder, scenario.replace("../fmus/thermostat", name))
        peak, ours = peak_in_fmpy(folder / name, folder, result, "x"), result["requirements"][0]["margin"]["observed"]
        require(status == 1 and abs(88 - peak - ours) < 1e-9, f"a counterexample of {name} reaches {peak} in FMPy")


def check_mass_spring(program: Path, folder: Path) -> None:
    fmu = mass_spring.download(folder)
    status, result = verify(program, folder, mass_spring.scenario(1.35))
    peak = 1.35 - result["requirements"][0]["margin"]["observed"]
    require(status == 0 and abs(peak - mass_spring.PEAK) < 1e-5, f"MassSpringSystem is safe for 1.35, with peak {peak}")
    status, result = verify(program, folder, mass_spring.scenario(1.24))
    again = peak_in_fmpy(fmu, folder, result, "x1")
    require(status == 1 and abs(again - peak) < 1e-9, f"it is unsafe for 1.24, and reaches {again} in FMPy")


def check_schema() -> None:
    validator = jsonschema.Draft7Validator(json.loads((ROOT / "docs" / "scenario.schema.json").read_text()))
    for path in [*ROOT.glob("scenarios/*.toml"), *ROOT.glob("tests/fixtures/*/*.toml")]:
        scenario = tomllib.loads(path.read_text())
        problems = [error.message for error in validator.iter_errors(scenario)]
        is_strict = not validator.is_valid(scenario | {"horizn": 1})
        require(not problems and is_strict, f"the schema accepts {path.name}, but not with a slip {problems or ''}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the fmureach program")
    given = parser.parse_args().program.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        check_examples(given, Path(scratch))
        check_mass_spring(given, Path(scratch))
    check_schema()
