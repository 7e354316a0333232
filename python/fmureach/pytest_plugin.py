"""With `--fmureach`, pytest collects scenario files, as one test for each requirement."""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from . import _program
from ._errors import Error

BUSY = "another run of fmureach is using this folder"
#: These would be written anew for each file, or leave tests without a result.
REFUSED = {"junit": "use pytest's own --junitxml", "shard": "choose the files on pytest's command line"}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("fmureach")
    collects, sets = "collect fmureach scenario files as tests", "an option of `fmureach verify`, as in seed=7"
    group.addoption("--fmureach", action="store_true", help=collects)
    group.addoption("--fmureach-option", action="append", default=[], metavar="NAME=VALUE", help=f"{sets}; repeatable")
    parser.addini("fmureach", collects, type="bool", default=False)
    parser.addini("fmureach_options", f"on each line {sets}", type="linelist", default=[])


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "fmureach: a requirement of a scenario file")
    if config.getoption("fmureach") or config.getini("fmureach"):
        config.pluginmanager.register(Plugin(config), "fmureach-collector")
    elif config.getoption("fmureach_option"):
        raise pytest.UsageError("--fmureach-option needs --fmureach")


class Plugin:
    def __init__(self, config: pytest.Config) -> None:
        self.options: dict[str, str] = {}
        self.swaps: list[str] = []
        self.files: list[ScenarioFile] = []
        for line in [*config.getini("fmureach_options"), *config.getoption("fmureach_option")]:
            name, equals, value = (part.strip() for part in line.partition("="))
            name = name.lstrip("-").replace("_", "-")
            if not equals or name in REFUSED:
                raise pytest.UsageError(f"the fmureach option `{line}`: {REFUSED.get(name, 'write it as NAME=VALUE')}")
            if name == "fmu":
                self.swaps.append(value)
            else:
                self.options[name] = value
        #: Relative paths start there, whichever folder a test has moved to.
        self.folder = config.invocation_params.dir

    def pytest_collect_file(self, file_path: Path, parent: pytest.Collector) -> ScenarioFile | None:
        is_named = parent.session.isinitpath(file_path)
        is_output = file_path.parent.parent.name == ".scenarios" or (
            file_path.match("region/safe.toml") and file_path.with_name("region.json").exists()
        )
        if file_path.suffix.lower() != ".toml" or (not is_named and (is_output or file_path.name.startswith("."))):
            return None
        return ScenarioFile.from_parent(parent, path=file_path, plugin=self, is_named=is_named)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        """Drops the files that are only included, and refuses what would verify something other than was meant."""
        included = {path for file in self.files for path in file.includes}
        parts = [file for file in self.files if file.is_partial and file.path.resolve() in included]
        items[:] = [item for item in items if item.parent not in parts]
        whole = [file for file in self.files if file not in parts]
        owners: dict[str, Path] = {}
        for item in items:
            if isinstance(item, RequirementTest) and not item.refusal:
                owner = owners.setdefault(item.scenario["folder"], item.path.resolve())
                if owner != item.path.resolve():
                    item.refusal = (
                        f"its name is also that of {owner}; give one another `name`, since results go by name"
                    )
        used = {swap for file in whole for swap in file.swaps}
        if whole and (idle := [swap for swap in self.swaps if swap not in used]):
            raise pytest.UsageError(f"no scenario has a model or an FMU for fmu={idle[0]}; write fmu=NAME=PATH")


class ScenarioFile(pytest.File):
    def __init__(self, *, plugin: Plugin, is_named: bool, **rest: Any) -> None:
        super().__init__(**rest)
        self.plugin, self.is_named, self.is_partial = plugin, is_named, False
        self.includes: list[Path] = []
        self.swaps: list[str] = []

    def run(self, command: str, flags: list[str]) -> _program.Journal:
        return _program.run(command, flags, [str(self.path)], folder=self.plugin.folder)

    def collect(self) -> Iterator[RequirementTest]:
        journal = self.run("__collect", [f"--fmu={swap}" for swap in self.plugin.swaps])
        [file], scenarios = journal["file"], journal["scenario"]
        if file["is_foreign"] and not self.is_named:
            return
        self.is_partial, self.includes = file["is_partial"], [*map(Path, file["includes"])]
        self.swaps = [self.plugin.swaps[index] for index in sorted({at for own in scenarios for at in own["swaps"]})]
        self.plugin.files.append(self)
        names = set()
        for scenario in scenarios:
            variant = f"[{scenario['name'].partition('@')[2]}]" if len(scenarios) > 1 else ""
            for requirement in scenario["requirements"] or [None]:
                name = " ".join((requirement or "scenario").replace("::", ":").split()) + variant
                while name in names:
                    name += "'"
                names.add(name)
                yield RequirementTest.from_parent(self, name=name, scenario=scenario, requirement=requirement)

    @functools.cached_property
    def journal(self) -> _program.Journal:
        """All of its requirements and variants are verified together, for the first test that needs one."""
        options = [f"--{name}={value}" for name, value in self.plugin.options.items()]
        while True:
            journal = self.run("verify", options + [f"--fmu={swap}" for swap in self.swaps])
            # The processes of pytest-xdist take turns at the output folder. Each verification uses all cores.
            if not any(own["message"].endswith(BUSY) for own in journal["error"]):
                return journal
            time.sleep(0.5)


class RequirementTest(pytest.Item):
    """It fails as its case in the program's JUnit report does, and so also if it is unknown."""

    def __init__(self, *, scenario: dict[str, Any], requirement: str | None, **rest: Any) -> None:
        super().__init__(**rest)
        self.scenario, self.requirement = scenario, requirement
        self.refusal: str | None = scenario["error"] and scenario["error"]["text"]
        self.add_marker("fmureach")

    def runtest(self) -> None:
        file = self.parent
        if self.refusal or not isinstance(file, ScenarioFile):
            raise Error(self.refusal)
        journal, name = file.journal, self.scenario["name"]
        result = next((own for own in journal["result"] if own["fields"]["name"] == name), None)
        error = journal.input_error()
        # The error of one variant is no reason to fail another; but one that came after all the results is.
        is_others = journal["answer"] and result and result["status"] not in ("bad_input", "cannot_write")
        if error and not is_others:
            raise error
        names = [own["name"] for own in result["fields"]["requirements"]] if result else []
        if not result or self.requirement not in names:
            raise Error("it got no verdict, as when its file changes after it is collected")
        if problem := result["problems"][names.index(self.requirement)]:
            warnings = "".join(f"warning: {own}\n" for own in result["fields"]["warnings"])
            raise Error(f"{problem.rstrip()}\n\n{warnings}Report: {Path(result['folder'], 'report.html')}")
        _program.Journal(list, warning=result["fields"]["warnings"]).warn()

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        return str(excinfo.value) if isinstance(excinfo.value, Error) else super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.path.name}: {self.name}"
