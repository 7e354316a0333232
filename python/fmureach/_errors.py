"""What the package raises and warns of."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._results import Suite


class FmureachWarning(UserWarning):
    """Something that the user should know, whatever the answer."""


class Error(Exception):
    """There is no answer. An unsafe or unknown verdict is an answer, and raises nothing."""


class InputError(Error, ValueError):
    """A mistake in a scenario, an FMU or an option; or a file that cannot be written."""

    file: Path | None = None
    line: int | None = None
    message: str = ""
    cure: str = ""
    #: Of several scenarios, the results of the others.
    suite: Suite | None = None

    @classmethod
    def of(
        cls, message: str, cure: str, text: str = "", file: str | None = None, line: int | None = None
    ) -> InputError:
        error = cls(text or f"{message}\n  help: {cure}")
        error.message, error.cure, error.file, error.line = message, cure, Path(file) if file else None, line
        return error


class ModelError(Error, RuntimeError):
    """An FMU crashed, hung, stopped early or gave NaN."""

    message: str = ""
    time: float | None = None
    #: The FMU's last log lines.
    log: tuple[str, ...] = ()

    @classmethod
    def of(cls, entry: dict[str, Any]) -> ModelError:
        error = cls(entry["text"].rstrip())
        error.message, error.time, error.log = entry["message"], entry["time"], tuple(entry["log"])
        return error
