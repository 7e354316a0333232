#!/usr/bin/env python3
"""Measures `fmureach verify` beside a bare loop of the same FMI calls, and beside FMPy. Linux only.

Prints the tables of docs/speed.md. Run it on an idle machine; each figure is the best of several tries.
"""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
import time
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fmpy
import mass_spring
import speed_runs
from compare_with_fmpy import columns
from pack_fmus import pack_all

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "target" / "release" / "fmureach"
PAPER = ["powertrain", "transmission"] + [
    f"{name}{ending}" for name in ("autopassing", "merge", "merge3") for ending in ("", "_unsafe")
]
TRIES = 3


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float


def measure(command: list[str], cores: int, plan: str = "") -> Cost:
    """The best of several runs of a whole process on the first `cores` cores, with all that it starts."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    costs = []
    for _ in range(TRIES):
        started = time.perf_counter()
        with tempfile.NamedTemporaryFile("r") as memory:
            # A child of this script would start with this script's peak of memory, so `time` reports it.
            pinned = [
                "/usr/bin/time",
                "-f%M",
                "-o",
                memory.name,
                "taskset",
                "-c",
                ",".join(map(str, allowed)),
                *command,
            ]
            before = os.times()
            run = subprocess.run(pinned, input=plan, text=True, capture_output=True, check=False)
            after = os.times()
            if run.returncode != 0:
                raise SystemExit(f"{command} failed:\n{run.stdout}{run.stderr}")
            cpu = after.children_user + after.children_system - before.children_user - before.children_system
            costs.append(Cost(time.perf_counter() - started, cpu, int(memory.read()) / 1024))
    return Cost(*(min(getattr(cost, field) for cost in costs) for field in ("wall", "cpu", "megabytes")))


def verify(paths: list[Path], out: Path, cores: int, *options: str) -> Cost:
    words = ["verify", *map(str, paths), "--force", "--out", str(out), "--jobs", str(cores), *options]
    return measure([str(PROGRAM), *words], cores)


def result_of(out: Path, scenario: Path) -> Any:
    return json.loads((out / scenario.stem / "result.json").read_text())


def bare_plan(scenario: Path, out: Path) -> str:
    """As many runs and steps as fmureach made, reading the same variables, with the inputs of the nominal run."""
    result, written = result_of(out, scenario), tomllib.loads(scenario.read_text())
    watched = [name[:-3] for name in (out / scenario.stem / "tube.csv").read_text().split("\n")[0].split(",")[7::2]]
    starts = result["requirements"][0]["worst"]["initial"]
    models = {f"{name}.": path for name, path in written.get("models", {}).items()} or {"": written["fmu"]}
    lines = [f"{result['simulations']} {result['steps']} {written['step']} {len(models)}"]
    changes = []
    for index, (prefix, path) in enumerate(models.items()):
        folder = Path(fmpy.extract(str(scenario.parent / path), tempfile.mkdtemp(dir=out)))
        description = fmpy.read_model_description(folder, validate=False)
        variables = {prefix + variable.name: variable for variable in description.modelVariables}
        read = [variables[name].valueReference for name in watched if name in variables]
        library = folder / "binaries" / "linux64" / f"{description.coSimulation.modelIdentifier}.so"
        resources = (folder / "resources").as_uri()
        lines.append(" ".join(map(str, [library, description.guid, resources, len(read), *read])))
        values = [(-1, name, value) for name, value in starts.items() if name in variables]
        inputs = [name for name, variable in variables.items() if variable.causality == "input"]
        if "modes" in written:
            flags = [f"--output-variable={name}" for name in inputs]
            nominal = subprocess.run(
                [PROGRAM, "simulate", scenario, *flags], capture_output=True, text=True, check=True
            )
            trace = columns(nominal.stdout)
            for name in inputs:
                rows = [row for row, value in enumerate(trace[name]) if row == 0 or value != trace[name][row - 1]]
                values += [(round(trace["time"][row] / written["step"]), name, trace[name][row]) for row in rows]
        changes += [
            (step, index, int(variables[name].type != "Real"), variables[name].valueReference, value)
            for step, name, value in values
        ]
    return "\n".join([*lines, str(len(changes)), *(" ".join(map(str, change)) for change in sorted(changes))])


def fmpy_seconds(scenario: Path, out: Path) -> float:
    """What FMPy takes for the same runs, from 100 of them. It unpacks and instantiates the FMU only once."""
    result, written = result_of(out, scenario), tomllib.loads(scenario.read_text())
    folder = fmpy.extract(str(scenario.parent / written["fmu"]), tempfile.mkdtemp(dir=out))
    description = fmpy.read_model_description(folder, validate=False)
    instance = fmpy.instantiate_fmu(folder, description, "CoSimulation")
    watched = (out / scenario.stem / "tube.csv").read_text().split("\n")[0].split(",")[7][:-3]
    options = {
        "model_description": description,
        "fmu_instance": instance,
        "start_values": result["requirements"][0]["worst"]["initial"],
        "stop_time": written["horizon"],
        "output_interval": written["step"],
        "output": [watched],
        "validate": False,
    }
    started = time.process_time()
    for _ in range(100):
        fmpy.simulate_fmu(folder, **options)
        instance.reset()
    return float((time.process_time() - started) / 100 * result["simulations"])


def write(folder: Path, name: str, text: str) -> Path:
    (folder / f"{name}.toml").write_text(text)
    return folder / f"{name}.toml"


def one_mode(fmu: str, step: float, horizon: float, ranges: dict[str, str], always: str) -> str:
    initial = "".join(f'"{name}" = {value}\n' for name, value in ranges.items())
    head = f'fmu = "{fmu}"\nstep = {step}\nhorizon = {horizon}\n'
    return f'{head}[initial]\n{initial}[[requirements]]\nalways = "{always}"\n'


def counts(folder: Path) -> None:
    def once(scenario: Path, *options: str) -> Any:
        words = ["verify", str(scenario), "--force", "--json", "--out", str(folder / "out"), *options]
        return json.loads(subprocess.run([PROGRAM, *words], capture_output=True, check=False).stdout)

    speed_runs.write_spring(folder)
    chained = write(folder, "chained", speed_runs.chain(["x < 1.5"]))
    together = ["--risk-over", "scenario"]
    cases = [
        ("simple AutoPassing", ROOT / "scenarios" / "simple_autopassing.toml", []),
        ("three vertices, six uncertain numbers", chained, []),
        ("eight two-way branches", write(folder, "eight", speed_runs.branches(8, 2)), []),
        ("the same with `--risk-over scenario`", folder / "eight.toml", together),
        ("16 branches with it", write(folder, "sixteen", speed_runs.branches(16, 2)), together),
        ("eight branches that most runs break", write(folder, "broken", speed_runs.branches(8, 0.4)), []),
    ]
    print("| scenario | verdict | runs | of them, validation |\n|---|---|--:|--:|")
    for label, scenario, options in cases:
        result = once(scenario, *options)
        print(f"| {label} | {result['verdict']} | {result['simulations']:,} | {result['guarantee']['runs']:,} |")

    sleepy = write(folder, "sleepy", speed_runs.chain(["x < 1.5"], 0.1))
    alone = once(sleepy, "--jobs", "1")["seconds"]
    print("\n| workers | seconds | speed-up |\n|---|--:|--:|")
    for label, options in [("1", []), ("8", []), ("64", []), ("64 through `--launcher env`", ["--launcher", "env"])]:
        seconds = alone if label == "1" else once(sleepy, "--jobs", label.split()[0], *options)["seconds"]
        print(f"| {label} | {seconds:.1f} | {alone / seconds:.1f} |", flush=True)

    print("\n| requirements | runs | CPU time |\n|---|--:|--:|")
    for count in (100, 1000):
        many = write(folder, "many", speed_runs.chain([f"x + {index / count} * v < 3" for index in range(count)]))
        cost = verify([many], folder / "out", 1)
        print(f"| {count:,} | {result_of(folder / 'out', many)['simulations']:,} | {cost.cpu:.2f} s |")
    print(flush=True)


def overhead(folder: Path) -> None:
    out, cores, bare = folder / "out", len(os.sched_getaffinity(0)), str(folder / "bare_loop")
    subprocess.run(["cc", "-O2", "-Wall", ROOT / "scripts" / "bare_loop.c", "-o", bare, "-ldl"], check=True)
    mass_spring.download(folder)
    trivial = one_mode("thermostat.fmu", 0.01, 10, {"x": "[75, 76]", "rate": "[0.09, 0.1]"}, "x < 300")
    slow = one_mode("laub_loomis.fmu", 20, 2000, {"x1": "[1.1, 1.3]", "x2": "[1, 1.1]"}, "x4 < 9")
    examples = [
        write(
            folder,
            name,
            (ROOT / "scenarios" / f"{name}.toml")
            .read_text()
            .replace("../fmus/", "")
            .replace('"vehicle"', '"vehicle.fmu"')
            .replace(f'fmu = "{name}"', f'fmu = "{name}.fmu"'),
        )
        for name in [*PAPER, "simple_autopassing"]
    ]
    print(
        f"| FMU | runs | bare step | bare loop | fmureach | ratio | {cores} cores, speed-up | FMPy | ratio | memory |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
    for label, scenarios, risk in [
        ("trivial", [write(folder, "trivial", trivial)], "0.0001"),
        ("OpenModelica mass-spring", [write(folder, "spring", mass_spring.scenario(1.35))], "0.0005"),
        ("slow", [write(folder, "slow", slow)], "0.002"),
        ("the paper's table", examples[:-1], "0.01"),
        ("simple AutoPassing", examples[-1:], "0.01"),
    ]:
        one, every = (verify(scenarios, out, count, "--risk", risk) for count in (1, cores))
        floor = sum(measure([bare], 1, bare_plan(scenario, out)).cpu for scenario in scenarios)
        runs, steps = (sum(result_of(out, scenario)[key] for scenario in scenarios) for key in ("simulations", "steps"))
        python = fmpy_seconds(scenarios[0], out) if scenarios[0] not in examples else None
        print(
            f"| {label} | {runs:,} | {1e6 * floor / steps:.3f} µs | {floor:.2f} s | {one.cpu:.2f} s "
            f"| {one.cpu / floor:.2f} | {one.wall / every.wall:.2f} | "
            + (f"{python:.0f} s | {python / one.wall:.1f}" if python else " | ")
            + f" | {max(one.megabytes, every.megabytes):.0f} MB |",
            flush=True,
        )


def chain(folder: Path, states: int, spare: int = 0) -> str:
    """An FMU of coupled decaying states, whose step costs in proportion to their number."""
    name = f"chain{states}_{spare}"
    real = '<ScalarVariable name="{}" valueReference="{}" causality="{}" initial="exact">'
    real += '<Real start="1"/></ScalarVariable>'
    variables = [real.format(f"x{index}", index, "output") for index in range(states)]
    variables += [real.format(f"spare{index}", 0, "parameter") for index in range(spare)]
    (folder / name / "sources").mkdir(parents=True, exist_ok=True)
    (folder / name / "modelDescription.xml").write_text(
        '<fmiModelDescription fmiVersion="2.0"><CoSimulation modelIdentifier="chain" '
        'canHandleVariableCommunicationStepSize="true"><SourceFiles><File name="model.c"/></SourceFiles>'
        f"</CoSimulation><ModelVariables>{''.join(variables)}</ModelVariables></fmiModelDescription>"
    )
    (folder / name / "sources" / "model.c").write_text(
        f"enum {{ STATES = {states}, VALUES = 2 * STATES }};\n#define MAX_STEP 1\n"
        "static void start(double *v) { for (int i = 0; i < STATES; i++) v[i] = 1; }\n"
        "static void evaluate(double *v, double time) {\n"
        "  for (int i = 0; i < STATES; i++) v[STATES + i] = 0.99 * v[(i + 1) % STATES] - v[i];\n"
        '}\n#include "fmureach_runtime.h"\n'
    )
    return name


def scaling(folder: Path) -> None:
    def run(
        horizon: int = 20, risk: float = 0.002, observed: int = 4, uncertain: int = 4, spare: int = 0
    ) -> tuple[Cost, int]:
        ranges = {f"x{index}": "[1, 2]" for index in range(uncertain)}
        text = one_mode(chain(folder, 40, spare), 0.02, horizon, ranges, "x0 < 9")
        scenario = write(folder, "scaled", f"observe = {[f'x{index}' for index in range(observed)]}\n{text}")
        cost = verify([scenario], folder / "out", 1, "--risk", str(risk))
        return cost, result_of(folder / "out", scenario)["simulations"]

    cases: dict[str, Callable[[], tuple[Cost, int]]] = {
        "to start from": run,
        "10 times the horizon": lambda: run(horizon=200),
        "10 times the validation runs": lambda: run(risk=0.0002),
        "10 times the observed variables": lambda: run(observed=40),
        "10 times the uncertain numbers": lambda: run(uncertain=40),
    }
    print("\n| scenario | runs | CPU time | memory |\n|---|--:|--:|--:|")
    for label, case in cases.items():
        cost, runs = case()
        print(f"| {label} | {runs:,} | {cost.cpu:.2f} s | {cost.megabytes:.0f} MB |", flush=True)
    opening = measure([str(PROGRAM), "simulate", str(folder / chain(folder, 40, 100_000)), "--stop-time=0.01"], 1)
    print(f"\nA model with 100,000 variables opens and runs in {opening.wall:.2f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["counts", "overhead", "scaling"])
    only = parser.parse_args().only
    if shutil.which("/usr/bin/time") is None:
        raise SystemExit("GNU time is missing; on Debian, install the package `time`")
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as scratch:
        pack_all(Path(scratch))
        for part in (counts, overhead, scaling):
            if only in (None, part.__name__):
                part(Path(scratch))
