"""What `verify` gives."""

from __future__ import annotations

import hashlib
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, TypeVar

from . import _program, _tables
from ._answers import Answer, content_of, framed
from ._errors import Error
from ._fields import Fields, converted
from ._tables import Table

Verdict = Literal["safe", "unsafe", "unknown", "error"]

#: `path`, `vertex` and `mode`.
TEXTS_OF_A_TUBE = 3


Named = TypeVar("Named", "Requirement", "Result")


def _named(among: list[Named], name: str) -> Named:
    for own in among:
        if own.name == name:
            return own
    raise KeyError(f"there is no {name!r}, only {[own.name for own in among]}")


class Requirement(Fields):
    """It is true only if it is safe."""

    name: str
    condition: str
    verdict: Verdict
    #: `observed` in the worst run, and `bound` by the tube. Negative means broken.
    margin: Fields
    unit: str | None
    influences: list[Fields]
    worst: Fields | None
    story: Fields | None
    advice: str | None

    def __bool__(self) -> bool:
        return self.verdict == "safe"


class Result(Answer):
    """The fields of one scenario's result.json. It is true only if it has `passed`. A notebook shows its report."""

    name: str
    verdict: Verdict
    expect: Literal["safe", "unsafe"]
    statement: str
    guarantee: Fields
    requirements: list[Requirement]
    counterexample: Fields | None
    failure: Fields | None
    coverage: Fields | None
    out_of_time: bool
    warnings: list[str]
    seed: int
    simulations: int
    steps: int
    refinements: int
    seconds: float
    logged_error: Fields | None
    repetition: Fields | None
    settings: Fields
    hashes: Fields
    origin: Fields
    verified: Fields
    format: int
    version: str
    date: str

    def __init__(self, entry: dict[str, Any], keeps_files: bool = False) -> None:
        super().__init__(entry)
        # result.json leaves some fields out while they are empty.
        self.out_of_time, self.coverage = self.fields.get("out_of_time", False), self.fields.get("coverage")
        self.requirements = [Requirement({"story": None, "at_the_limit": [], **own}) for own in self["requirements"]]
        self.folder = Path(entry["folder"])
        self.report = self.folder / "report.html"
        #: Whether the verdict is the expected one, and nothing has regressed.
        self.passed: bool = entry["status"] == "as_expected"
        #: Since the `baseline`.
        self.changes: list[Fields] = converted(entry["changes"])
        self._regressions = "\n".join(f"regression: {own.message}" for own in self.changes if own.regression)
        self._text = f"{self._text}\n\n{self._regressions}".rstrip()
        # The next call with this scenario's name writes over its files.
        self._files = {name: content_of(self.folder / name) for name in self.hashes.outputs if keeps_files}

    def __bool__(self) -> bool:
        return self.passed

    def requirement(self, name: str) -> Requirement:
        return _named(self.requirements, name)

    @property
    def tube(self) -> Table:
        """The bounds that the verdict rests on, for each step of each path: tube.csv."""
        return _tables.read(self._file("tube.csv"), TEXTS_OF_A_TUBE)

    @property
    def envelope(self) -> Table:
        """The extremes that the runs reached, in the same columns."""
        return _tables.read(self._file("envelope.csv"), TEXTS_OF_A_TUBE)

    @property
    def timeline(self) -> Table:
        """The range of the runs over time since the start, as the report plots it."""
        return _tables.read(self._file("timeline.csv"))

    def run(self, requirement: str | None = None) -> Table:
        """The samples of a requirement's worst run. By default the counterexample, or else that of the first."""
        if self.counterexample and requirement in (None, self.counterexample.requirement):
            return _tables.read(self._file("counterexample.csv"))
        with tempfile.TemporaryDirectory(prefix="fmureach-") as folder:
            result, samples = Path(folder, "result.json"), Path(folder, "run.csv")
            result.write_text(json.dumps(self.fields), encoding="utf-8")
            name = self.requirement(requirement or self.requirements[0].name).name
            flags = [f"--output-file={samples}"] + ([] if self.failure else [f"--requirement={name}"])
            journal = _program.run("replay", flags, [str(result)])
            if changes := [
                own for own in journal["warning"] if own.endswith("has changed since this result was written")
            ]:
                raise Error(f"{changes[0]}, so its runs cannot be made again; verify it anew")
            journal.checked()
            return _tables.read(samples.read_bytes())

    def _file(self, name: str) -> bytes:
        if name not in self.hashes.outputs:
            raise Error(f"this result has no {name}: {self.statement}")
        content = self._files.get(name) or content_of(self.folder / name)
        if content is None or hashlib.sha256(content).hexdigest() != self.hashes.outputs[name]:
            raise Error(f"{self.folder / name} is no longer this result's; give each call its own `out`")
        return content

    def _repr_html_(self) -> str:
        try:
            return framed(self._file("report.html"), self._text, self._regressions)
        except Error:
            return framed(None, self._text)


class Suite:
    """The `Result` of each of several scenarios, by name or by number, and the fields of summary.json as attributes.

    It is true only if all have `passed`.
    """

    def __init__(self, entry: dict[str, Any], results: list[Result]) -> None:
        self._summary = Answer(entry)
        self.results = sorted(results, key=lambda own: own.name)
        self.folder = Path(entry["folder"])
        self.report = self.folder / "index.html"
        self.passed: bool = self._summary["status"] == "as_expected"
        self._page = content_of(self.report)

    @property
    def verdict(self) -> Verdict:
        """The first of error, unsafe and unknown that any has, or else safe."""
        verdicts = {own.verdict or "error" for own in self._summary["scenarios"]} or {"unknown"}
        worst_first: tuple[Verdict, ...] = ("error", "unsafe", "unknown", "safe")
        return next(own for own in worst_first if own in verdicts)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._summary.fields:
            raise AttributeError(f"a Suite has no `{name}`; each of its scenarios has a Result, as in suite[0]")
        return self._summary[name]

    def __getitem__(self, key: int | str) -> Result:
        return _named(self.results, key) if isinstance(key, str) else self.results[key]

    def __contains__(self, name: object) -> bool:
        return any(name is own or name == own.name for own in self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return repr(self._summary)

    def _repr_html_(self) -> str:
        return framed(self._page, repr(self), f"For its links, open {self.report}")
