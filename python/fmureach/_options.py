"""The options of each function, and the flags that they become."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypedDict, Union

PathLike = Union[str, "os.PathLike[str]"]


class RunOptions(TypedDict, total=False):
    seed: int
    confidence: float
    max_simulations: int
    jobs: int
    launcher: str | Sequence[str]
    timeout: float
    time_limit: float
    isolation: Literal["reset", "instance", "process"]
    out: PathLike
    force: bool
    store_limit: float
    fmu: PathLike | Sequence[PathLike] | Mapping[str, PathLike]


class RegionOptions(RunOptions, total=False):
    risk: float
    risk_over: Literal["path", "scenario"]


class VerifyOptions(RegionOptions, total=False):
    entry: Literal["replay", "restart"]
    discrepancy: Literal["affine", "global", "piecewise"]
    fail_fast: bool
    baseline: PathLike
    margin_tolerance: float
    tube_tolerance: float
    junit: PathLike
    shard: str


class SimulateOptions(TypedDict, total=False):
    start_time: float
    stop_time: float
    output_interval: float
    interface_type: Literal["cs", "me"]
    tolerance: float
    solver: str
    timeout: float
    log: bool


class InspectOptions(TypedDict, total=False):
    filter: str | Sequence[str]
    all: bool
    no_probes: bool
    interface_type: Literal["cs", "me"]


#: The flags that take no value.
SWITCHES = ("all", "no_probes", "log")


def plain(value: Any) -> Any:
    """NumPy's and pandas' values as Python's, and a path as text."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _word(value: Any) -> str:
    value = plain(value)
    if isinstance(value, (list, tuple)):
        return " ".join(map(_word, value))
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value)


def flags(options: Mapping[str, Any]) -> Iterator[str]:
    """A list or a dict repeats its flag, and `None` leaves it out."""
    for name, value in options.items():
        flag, value = "--" + name.replace("_", "-"), plain(value)
        if name in SWITCHES:
            yield from [flag] if value else []
        elif isinstance(value, Mapping):
            yield from (f"{flag}={key}={_word(own)}" for key, own in value.items())
        elif isinstance(value, (list, tuple)):
            words = [*map(_word, value)]
            yield from (f"{flag}={word}" for word in ([shlex.join(words)] if name == "launcher" else words))
        elif value is not None:
            yield f"{flag}={_word(value)}"
