"""Verifies black-box FMUs over ranges of initial values and mode switches.

    result = fmureach.verify("braking.toml", seed=7)
    assert result.verdict == "safe", result

Each function runs the `fmureach` program that comes with this package. An option is a flag of that program, with `_`
for `-`. "Safe" is statistical, not a proof: `result.statement` says what it means.
"""

from importlib.metadata import PackageNotFoundError, version

from ._answers import Answer, Inspection, Probabilities, Region
from ._commands import inspect, probability, region, simulate, verify
from ._errors import Error, FmureachWarning, InputError, ModelError
from ._fields import Fields
from ._results import Requirement, Result, Suite

__all__ = [
    "Answer",
    "Error",
    "Fields",
    "FmureachWarning",
    "InputError",
    "Inspection",
    "ModelError",
    "Probabilities",
    "Region",
    "Requirement",
    "Result",
    "Suite",
    "inspect",
    "probability",
    "region",
    "simulate",
    "verify",
]

try:
    __version__ = version("fmureach")
except PackageNotFoundError:
    __version__ = "unknown"
