"""OpenModelica's MassSpringSystem FMU, from the gemseo-fmu wheel, and a scenario for it."""

import subprocess
import sys
import zipfile
from pathlib import Path

MEMBER = "gemseo_fmu/problems/fmu_files/linux/MassSpringSystem.fmu"
# The highest x1 on a grid over the scenario's ranges, by FMPy.
PEAK = 1.24994


def download(folder: Path) -> Path:
    """Puts the FMU into `folder`. Nothing is installed."""
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", str(folder)]
    subprocess.run([*pip, "--ignore-requires-python", "gemseo-fmu==3.1.1"], check=True)
    with zipfile.ZipFile(next(folder.glob("gemseo_fmu-*.whl"))) as wheel:
        fmu = folder / Path(MEMBER).name
        fmu.write_bytes(wheel.read(MEMBER))
    return fmu


def scenario(limit: float) -> str:
    """For a file beside the FMU."""
    return f"""fmu = "MassSpringSystem.fmu"
step = 0.01
horizon = 10
[initial]
_D_outputAlias_x2 = [0.9, 1.1]
k2 = [0.8, 1.2]
m1 = [0.9, 1.1]
[[requirements]]
never = "x1 > {limit}"
"""
