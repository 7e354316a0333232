"""Finds the `fmureach` program, runs it, and reads its journal."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
import warnings
from collections import defaultdict, deque
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from ._errors import Error, FmureachWarning, InputError, ModelError

PROGRAM = "fmureach.exe" if os.name == "nt" else "fmureach"
#: Unless progress is asked for, it is shown only after so many seconds.
QUIET_SECONDS = 5
#: How often the program is looked at, and how long it gets to end its workers.
TICK_SECONDS = 0.2
GRACE_SECONDS = 10
#: All but these mean that it did not come to its end.
EXIT_CODES = range(5)


@functools.cache
def locate() -> str:
    """The program that was installed with this package, or else the one on the PATH."""
    places = [Path(__file__).parent.parent / "bin" / PROGRAM]  # Where `pip install --target` puts it.
    with contextlib.suppress(metadata.PackageNotFoundError):
        places += [Path(file.locate()) for file in metadata.files("fmureach") or [] if file.name == PROGRAM]
    places.append(Path(sysconfig.get_path("scripts")) / PROGRAM)
    found = next((str(place.resolve()) for place in places if place.is_file()), None) or shutil.which(PROGRAM)
    if not found:
        raise Error("the fmureach program is missing; install the package again")
    return found


def environment() -> dict[str, str]:
    """FMUs that are written in Python get this Python and its packages."""
    return {"FMUREACH_PYTHON": sys.executable, **os.environ}


class Journal(defaultdict[str, list[Any]]):
    """The entries of one run of the program, by their kind."""

    def warn(self) -> None:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        for text in self["warning"]:
            warnings.warn(text, FmureachWarning, stacklevel=level)

    def input_error(self) -> InputError | None:
        if self["usage"]:
            return _usage_error(self["usage"][0])
        if not self["error"]:
            return None
        return InputError.of(**{**self["error"][0], "text": "\n\n".join(own["text"] for own in self["error"])})

    def checked(self) -> Journal:
        """Warns, and raises what the program ended with."""
        self.warn()
        error = self.input_error() or next(map(ModelError.of, self["failure"]), None)
        if error:
            raise error
        return self


def _usage_error(text: str) -> InputError:
    """With each flag written as the option that it came from."""
    text = re.sub(r"'--([\w-]+)(?:[ =\[][^']*)?'", lambda flag: f"`{flag[1].replace('-', '_')}`", text)
    lines = [line.strip() for line in text.split("Usage:")[0].split("For more information")[0].splitlines()]
    tips = [line.removeprefix("tip: ") for line in lines if line.startswith("tip: a similar")]
    message = " ".join(line for line in lines if line and not line.startswith("tip:")).removeprefix("error: ")
    return InputError.of(message, "; ".join([*tips, "the function's help lists its options"]))


def run(
    command: str, flags: Sequence[str], paths: Sequence[str], progress: bool | None = None, folder: Path | None = None
) -> Journal:
    """Runs a command in a `folder`, by default the working one."""
    with tempfile.TemporaryDirectory(prefix="fmureach-") as own:
        book, log = Path(own, "journal"), Path(own, "log")
        line = [locate(), "__journal", str(book), command, *flags, "--", *paths]
        code, last_lines = _follow(line, folder, log, progress)
        if code not in EXIT_CODES or not book.exists():
            raise Error("\n".join([f"{line[0]} ended with status {code}, before it had an answer", *last_lines]))
        journal = Journal(list)
        for entry in book.read_bytes().splitlines():
            kind, content = json.loads(entry)
            journal[kind].append(content)
    if code == 2 and not journal.input_error() or code == 4 and not (journal["failure"] or journal["result"]):
        raise Error("\n".join([f"fmureach failed with status {code}", *last_lines]))
    return journal


def _follow(line: list[str], folder: Path | None, log: Path, progress: bool | None) -> tuple[int, deque[str]]:
    """Waits for the program, and passes on what it says. Gives its exit code and its last lines."""
    started, last_lines = time.monotonic(), deque[str](maxlen=20)
    with log.open("wb") as sink, log.open(encoding="utf-8", errors="replace") as source:
        # The program ends when its input does, and so never outlives this process.
        process = subprocess.Popen(
            line,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=sink,
            env=environment(),
            cwd=folder,
        )
        try:
            code = None
            while code is None:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    code = process.wait(TICK_SECONDS)
                is_shown = progress or (progress is None and time.monotonic() - started > QUIET_SECONDS)
                if is_shown or code is not None:
                    text = source.read()
                    last_lines.extend(text.splitlines())
                    if is_shown and text and sys.stderr:
                        print(text, end="", file=sys.stderr, flush=True)
        finally:
            _stop(process)
    return code, last_lines


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.stdin:
        process.stdin.close()
    try:
        if os.name == "posix":
            # A forked child of this process may hold the pipe open.
            process.terminate()
        process.wait(GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
