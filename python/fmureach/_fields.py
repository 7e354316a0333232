"""JSON objects whose fields are attributes too."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any


class Fields(dict[str, Any]):
    """A dict whose keys can be read as attributes, unless a method of `dict` has their name."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no field `{name}`, only {', '.join(self)}") from None

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *filter(str.isidentifier, self)]


def converted(value: Any) -> Any:
    """With each dict in it as `Fields`."""
    if isinstance(value, dict):
        return Fields({key: converted(own) for key, own in value.items()})
    return [converted(own) for own in value] if isinstance(value, list) else value
