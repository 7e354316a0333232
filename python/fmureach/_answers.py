"""What `inspect`, `region` and `probability` give."""

from __future__ import annotations

import contextlib
import html
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._fields import Fields, converted


def framed(page: bytes | None, text: str, remark: str = "") -> str:
    """A page for a notebook, kept apart from the notebook's own styles and scripts; without one, the `text`."""
    if page is None:
        return f"<pre>{html.escape(text)}</pre>"
    # Otherwise a link within the page would load the notebook.
    source = html.escape(page.decode("utf-8").replace("<meta", '<base href="about:srcdoc"><meta', 1))
    frame = f'<iframe sandbox="allow-scripts" style="width: 100%; height: 46em; border: 0" srcdoc="{source}"></iframe>'
    return f'<pre style="white-space: pre-wrap"><b>{html.escape(remark)}</b></pre>{frame}' if remark else frame


def content_of(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        return path.read_bytes()
    return None


class Answer:
    """The `fields` of a command's JSON, each also an attribute and a key. It prints as the command's summary."""

    def __init__(self, entry: dict[str, Any]) -> None:
        self.fields: Fields = converted(entry["fields"])
        self._text: str = entry["text"].rstrip()

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self.fields]

    def __repr__(self) -> str:
        return self._text

    if not TYPE_CHECKING:  # A type checker goes by the annotations, and so finds a misspelt field.
        # `all` of its keys would be true whatever the verdict.
        __iter__ = None

        def __getattr__(self, name: str) -> Any:
            if name in self.__dict__.get("fields", ()):
                return self.fields[name]
            raise AttributeError(f"a {type(self).__name__} has no `{name}`")


class Inspection(Answer):
    """What an FMU offers, and what its trial runs showed."""

    name: str
    fmi_version: Any
    tool: str
    states: int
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
    format: int
    seed: int
    seconds: float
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
    guarantee: Fields


class Probabilities(Study):
    """The fields of probability.json. Each requirement has its `name`, `probability` and `interval`."""

    confidence: float
    requirements: list[Fields]
