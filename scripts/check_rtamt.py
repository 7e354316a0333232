#!/usr/bin/env python3
"""Checks fmureach's margins against rtamt's discrete-time monitor, on seeded random formulas and traces."""

import argparse
import json
import math
import random
import subprocess
import tempfile
from pathlib import Path

import rtamt

ROOT = Path(__file__).resolve().parent.parent
TRACES, FORMULAS, SAMPLES = 8, 50, 60
NAMES = ("a", "b", "c")


def formula(dice: random.Random, depth: int) -> str:
    """Both tools read this text alike. It looks at most 8 s ahead for each level."""
    if depth == 0:
        left = dice.choice([*NAMES, "a + b", "abs(c)", "a * c"])
        return f"({left} {dice.choice(['<', '<=', '>', '>='])} {dice.uniform(0, 2):.2f})"
    first, second = formula(dice, depth - 1), formula(dice, dice.randrange(depth))
    start = dice.randrange(4)
    window = f"[{start},{start + dice.randrange(6)}]"
    forms = [f"{word}{window}{first}" for word in ("always", "eventually", "historically", "once")]
    forms += [f"{first} {word} {second}" for word in ("and", "or", "implies", f"until{window}")]
    return f"({dice.choice([*forms, f'not {first}', f'once{first}', f'historically{first}'])})"


def theirs(text: str, trace: dict[str, list[float]]) -> float:
    monitor = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in NAMES:
        monitor.declare_var(name, "float")
    monitor.spec = text
    monitor.parse()
    return float(monitor.evaluate(trace)[0][1])


def check(program: Path, seed: int, folder: Path) -> list[bool]:
    dice = random.Random(seed)
    trace = {"time": [float(k) for k in range(SAMPLES)]}
    trace |= {name: [dice.uniform(-1, 3) for _ in range(SAMPLES)] for name in NAMES}
    rows = [list(trace), *zip(*trace.values(), strict=True)]
    (folder / "trace.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    instants = [dice.randrange(25) for _ in range(FORMULAS)]
    texts = [f"eventually[{at},{at}]{formula(dice, dice.randint(1, 4))}" for at in instants]
    margins = {text: margin for text in texts if math.isfinite(margin := theirs(text, trace))}

    lines = [f"fmu = '{ROOT}/fmus/thermostat'", "fixed_step = true", "step = 1", f"horizon = {SAMPLES - 1}"]
    lines += ['observe = ["x"]', "[signals]"]
    lines += [f'{name} = {{ csv = "trace.csv", column = "{name}" }}' for name in NAMES]
    lines += [f'[[requirements]]\nholds = "{text}"' for text in margins]
    (folder / "s.toml").write_text("\n".join(lines))
    run = subprocess.run([program, "verify", "s.toml", "--json"], cwd=folder, capture_output=True, text=True)
    if not run.stdout:
        raise SystemExit(run.stderr)
    results = []
    for (text, margin), ours in zip(margins.items(), json.loads(run.stdout)["requirements"], strict=True):
        observed = ours["margin"]["observed"]
        results.append(observed is not None and math.isclose(observed, margin, abs_tol=1e-12))
        if not results[-1]:
            print("FAIL", seed, text, observed, margin)
    return results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the fmureach program")
    path = parser.parse_args().program.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        agree = [one for seed in range(TRACES) for one in check(path, seed, Path(scratch))]
    print(f"{sum(agree)} of {len(agree)} margins equal rtamt's")
    raise SystemExit(not agree or not all(agree))
