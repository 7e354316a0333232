"""The tests run against the installed wheel, each in a folder of its own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2] / "scripts"))
import mass_spring  # noqa: E402

pytest_plugins = ["pytester"]


@pytest.fixture(scope="session")
def stock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stock")
    mass_spring.download(folder)
    subprocess.run([sys.executable, "-m", "fmureach", "example", "aeb"], cwd=folder, check=True, capture_output=True)
    Path(shutil.make_archive(folder / "vehicle", "zip", folder / "fmus/vehicle")).rename(folder / "vehicle.fmu")
    (folder / "aeb.toml").write_text((folder / "aeb.toml").read_text().replace("fmus/vehicle", "vehicle.fmu"))
    return folder


@pytest.fixture(autouse=True)
def desk(stock, pytester):
    """Has the example `aeb.toml` with its `vehicle.fmu`, and OpenModelica's `MassSpringSystem.fmu`."""
    for name in ["aeb.toml", "vehicle.fmu", "MassSpringSystem.fmu"]:
        shutil.copy(stock / name, pytester.path)
    return pytester.path


@pytest.fixture
def spring(desk):
    def write(name, share_of_peak):
        (desk / name).write_text(mass_spring.scenario(share_of_peak * mass_spring.PEAK))
        return name

    return write


@pytest.fixture
def faulty(desk):
    """Unpacks the vehicle as `bad`, with some C at the start of its equations."""

    def write(code):
        shutil.unpack_archive(desk / "vehicle.fmu", desk / "bad", "zip")
        source, start = desk / "bad/sources/model.c", "static void evaluate(double *v, double time) {"
        assert start in source.read_text()
        source.write_text(source.read_text().replace(start, start + code))
        return "bad"

    return write


@pytest.fixture
def braking():
    """The car stops within v^2 / 12 metres."""

    def scenario(speed=15, **more):
        return {
            "fmu": "vehicle.fmu",
            "step": 0.05,
            "horizon": 8,
            "initial": {"v": (10, speed), "accel": -6},
            "requirements": [{"name": "stops", "always": "sy < 48"}, {"name": "forwards", "always": "v > -1"}],
            **more,
        }

    return scenario
