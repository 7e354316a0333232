"""A function for each command of the program."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, Union, overload

from . import _program, _scenario, _tables
from ._answers import Inspection, Probabilities, Region
from ._errors import InputError
from ._options import InspectOptions, PathLike, RegionOptions, RunOptions, SimulateOptions, VerifyOptions, flags
from ._results import Result, Suite
from ._tables import Table

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

#: A file, or what it would hold. The paths in a dict start from the working folder.
Scenario = Union[PathLike, Mapping[str, Any]]
File = TypeVar("File", bound=PathLike)


def _path(scenario: Scenario, out: PathLike | None) -> str:
    if not isinstance(scenario, Mapping):
        return os.fsdecode(scenario)
    analysis = scenario.get("analysis")
    own = analysis.get("out") if isinstance(analysis, Mapping) else None
    return _scenario.written(scenario, Path(str(out or own or "fmureach-out"), ".scenarios"))


@overload
def verify(path: Scenario, *, progress: bool | None = None, **options: Unpack[VerifyOptions]) -> Result | Any: ...


@overload
def verify(
    path: list[File] | tuple[File, ...] | Iterator[File],
    *,
    progress: bool | None = None,
    **options: Unpack[VerifyOptions],
) -> Suite: ...


def verify(
    path: Scenario | Iterable[PathLike], *, progress: bool | None = None, **options: Unpack[VerifyOptions]
) -> Result | Suite:
    """Answers safe, unsafe or unknown, and writes the reports into `out`, by default `fmureach-out`.

    One scenario gives a `Result`. A folder, a list of paths or a `[matrix]` gives a `Suite`. A model that fails has the
    verdict "error". Bad input raises `InputError`, after any other scenarios have finished.

    The options are the flags of `fmureach verify`: seed, risk, risk_over, confidence, max_simulations, fail_fast,
    time_limit, timeout, jobs, launcher, isolation, entry, discrepancy, out, force, store_limit, fmu, baseline,
    margin_tolerance, tube_tolerance, junit and shard. `progress` goes to standard error, by default after 5 s.
    """
    is_one = isinstance(path, (str, bytes, os.PathLike, Mapping))
    several: Any = [path] if is_one else path
    paths = [_path(own, options.get("out")) for own in several]
    if not paths:
        raise InputError.of("the list of scenarios is empty", "name at least one file or folder")
    journal = _program.run("verify", [*flags(options)], paths, progress)
    journal.warn()
    summary = journal["answer"][0]["fields"] if journal["answer"] else None
    is_suite = summary and (
        not is_one
        or os.path.isdir(paths[0])
        or summary["shard"]
        or any("matrix" in own for own in summary["scenarios"])
    )
    results = [Result(entry, keeps_files=not is_suite) for entry in journal["result"]]
    suite = Suite(journal["answer"][0], results) if is_suite else None
    if error := journal.input_error():
        error.suite = suite
        raise error
    return results[0] if suite is None else suite


def region(
    path: Scenario, over: str | Sequence[str], *, progress: bool | None = None, **options: Unpack[RegionOptions]
) -> Region:
    """Splits the ranges of the one or two numbers in `over` into safe, unsafe and unknown parts.

    The options are those of `verify` for one scenario. A model that fails raises `ModelError`.
    """
    journal = _program.run("region", [*flags({"over": over, **options})], [_path(path, options.get("out"))], progress)
    return Region(journal.checked()["answer"][0])


def probability(path: Scenario, *, progress: bool | None = None, **options: Unpack[RunOptions]) -> Probabilities:
    """Estimates how likely each requirement is to fail, with an interval.

    The options are those of `verify` for one scenario, without the risk. A model that fails raises `ModelError`.
    """
    journal = _program.run("probability", [*flags(options)], [_path(path, options.get("out"))], progress)
    return Probabilities(journal.checked()["answer"][0])


def simulate(
    path: Scenario,
    *,
    start_values: Mapping[str, Any] | None = None,
    input: Any = None,
    output: str | Sequence[str] | None = None,
    **options: Unpack[SimulateOptions],
) -> Table:
    """Runs an FMU once, or a scenario from the centre of its ranges. Gives `time` and a column for each variable.

    `input` is a CSV file, a data frame, a structured array or a dict of columns, with `time` and the FMU's inputs.
    `output` names the variables to record. The options are start_time, stop_time, output_interval, interface_type,
    tolerance, solver, timeout and log. A model that fails raises `ModelError`.
    """
    with tempfile.TemporaryDirectory(prefix="fmureach-") as folder:
        if input is not None and not isinstance(input, (str, os.PathLike)):
            _tables.write(input, Path(folder, "input.csv"))
            input = Path(folder, "input.csv")
        samples = Path(folder, "samples.csv")
        own = {"start_value": start_values, "input_file": input, "output_variable": output, "output_file": samples}
        _program.run("simulate", [*flags(own), *flags(options)], [_path(path, folder)], options.get("log")).checked()
        return _tables.read(samples.read_bytes())


def inspect(
    path: PathLike, *, start_values: Mapping[str, Any] | None = None, **options: Unpack[InspectOptions]
) -> Inspection:
    """Lists an FMU's variables, and tries which start values take effect.

    The options are filter, all, no_probes and interface_type. If the trial run fails, that is a warning, and
    `probes.failure` has the cause.
    """
    journal = _program.run("inspect", [*flags({"start_value": start_values}), *flags(options)], [os.fsdecode(path)])
    journal["warning"] += [failure["text"] for failure in journal.pop("failure", [])]
    return Inspection(journal.checked()["answer"][0])
