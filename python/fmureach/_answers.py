"""What `inspect`, `region` and `probability` give."""

from __future__ import annotations

import contextlib
import html
from pathlib import Path
from typing import Any

from ._fields import Fields, converted


def framed(page: bytes | None, text: str) -> str:
    """A page for a notebook, kept apart from the notebook's own styles and scripts; without one, the `text`."""
    if page is None:
        return f"<pre>{html.escape(text)}</pre>"
    source = html.escape(page.decode("utf-8"))
    return f'<iframe sandbox="allow-scripts" style="width: 100%; height: 46em; border: 0" srcdoc="{source}"></iframe>'


def content_of(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        return path.read_bytes()
    return None


class Answer(Fields):
    """The fields of a command's JSON. It prints as the command's summary."""

    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__(converted(entry["fields"]))
        self._text: str = entry["text"].rstrip()

    def __repr__(self) -> str:
        return self._text

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(self._text)


class Inspection(Answer):
    """What an FMU offers, and what its trial runs showed."""

    name: str
    tool: str
    interfaces: list[str]
    platforms: list[str]
    has_sources: bool
    fixed_step: float | None
    variables: list[Fields]
    probes: Fields | None
    not_run: str | None


class Study(Answer):
    """In a notebook it shows its report. Nothing is safe or bounded unless it is `complete`."""

    name: str
    statement: str
    complete: bool
    simulations: int
    warnings: list[str]

    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__(entry)
        self.folder = Path(entry["folder"])
        self.report = self.folder / "report.html"
        self._page = content_of(self.report)

    def __bool__(self) -> bool:
        raise TypeError(f"a {type(self).__name__} is neither true nor false; look at its fields")

    def _repr_html_(self) -> str:
        return framed(self._page, self._text)


class Region(Study):
    """The fields of region.json. Each part maps the names of `over` to `[low, high]`."""

    summary: str
    safe: list[Fields]
    unsafe: list[Fields]
    unknown: list[Fields]
    largest: Fields | None
    narrowed: str | None
    failures: list[Fields]


class Probabilities(Study):
    """The fields of probability.json. Each requirement has its `name`, `probability` and `interval`."""

    confidence: float
    requirements: list[Fields]
