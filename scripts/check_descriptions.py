#!/usr/bin/env python3
"""Checks that fmureach reads each model description in a folder, or refuses it for a reason that holds."""

import argparse
import re
import shutil
import subprocess
import tempfile
from pathlib import Path


def is_runnable(text: str) -> bool:
    """Whether it is a released FMI 2 or 3 with co-simulation or model exchange."""
    is_released = re.search(r"""fmiVersion\s*=\s*["'][23]\.0(\.\d+)?["']""", text)
    return bool(is_released and re.search(r"<(CoSimulation|ModelExchange)\b", text))


def check(program: Path, description: Path, folder: Path) -> bool:
    shutil.copyfile(description, folder / "modelDescription.xml")
    run = subprocess.run([program, "inspect", "--no-probes", folder], capture_output=True, text=True, check=False)
    if is_runnable(description.read_text(errors="replace")):
        is_right = run.returncode == 0
    else:
        is_right = run.returncode == 2 and "export it again" in run.stderr
    if not is_right:
        print("FAIL", description.name, run.returncode, run.stderr)
    return is_right


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the fmureach program")
    parser.add_argument("folder", type=Path, help="a folder of model descriptions")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        results = [check(given.program, path, Path(scratch)) for path in sorted(given.folder.glob("*.xml"))]
    print(f"{sum(results)} of {len(results)} model descriptions are handled as they should be")
    raise SystemExit(not results or not all(results))
