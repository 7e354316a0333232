"""Writes a scenario that is given as a dict into a file for the program."""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ._errors import InputError
from ._options import plain


def _toml(value: Any, place: str) -> Any:
    value = plain(value)
    if isinstance(value, Mapping):
        return {str(key): _toml(own, f"{place}[{key!r}]") for key, own in value.items()}
    if isinstance(value, (list, tuple)):
        return [_toml(own, f"{place}[{index}]") for index, own in enumerate(value)]
    if isinstance(value, (str, int, float)):
        return value
    raise InputError.of(
        f"{place} is {value!r}, which a scenario cannot hold", "give a number, a text, a list or a dict"
    )


def written(scenario: Mapping[str, Any], folder: Path) -> str:
    """The file is named after its content, so that `replay` finds it after other calls."""
    content = _toml(scenario, "scenario")
    base = content.get("base_folder", "")
    content["base_folder"] = os.path.abspath(base) if isinstance(base, str) else base
    text = tomli_w.dumps(content).encode("utf-8", "replace")
    path = folder / hashlib.sha256(text).hexdigest()[:16] / "scenario.toml"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as partial:
            Path(partial, path.name).write_bytes(text)
            Path(partial, path.name).replace(path)
    except OSError as error:
        cure = "check the path and its permissions, or give another `out`"
        raise InputError.of(f"{path}: cannot be written: {error.strerror}", cure, file=str(path)) from error
    return str(path)
