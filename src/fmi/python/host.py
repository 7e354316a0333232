"""Runs in a worker's Python, and keeps the modules of its FMUs apart.

Python has one table of modules. Of two FMUs that each have a `model.py`, the second would silently run the code of
the first. So before an FMU imports anything, the modules and folders of the others are put aside.
"""

import builtins
import functools
import importlib
import os
import sys
from types import FrameType, ModuleType
from typing import Any, Callable, Optional


class Fmu:
    def __init__(self, resources: str) -> None:
        self.resources = os.path.join(os.path.realpath(resources), "")
        self.modules: dict[str, ModuleType] = {}
        self.search_path = [resources, *common_path]

    def step_aside(self) -> None:
        self.modules = {name: module for name, module in list(sys.modules.items()) if module_owner(module) is self}
        for name in self.modules:
            del sys.modules[name]
        self.search_path = [folder for folder in dict.fromkeys(sys.path) if owner(folder) in (self, None)]

    def step_in(self) -> None:
        sys.modules.update(self.modules)
        sys.path[:] = self.search_path


common_path: "list[str]" = []
fmus: "list[Fmu]" = []
current: Optional[Fmu] = None


def prepare(search_path: "list[bytes]") -> None:
    common_path[:] = sys.path[:] = [os.fsdecode(folder) for folder in search_path]
    # A worker is ended without warning, so nothing that a model prints may wait in a buffer.
    sys.stdout = sys.stderr = open(2, "w", 1, "utf-8", "backslashreplace", closefd=False)  # noqa: SIM115


def admit(resources: bytes) -> None:
    """Every FMU is admitted before the first is instantiated."""
    fmus.append(Fmu(os.fsdecode(resources)))
    if len(fmus) == 2:
        builtins.__import__ = for_its_fmu(builtins.__import__)
        importlib.import_module = for_its_fmu(importlib.import_module)


@functools.lru_cache(maxsize=None)
def owner(path: str) -> Optional[Fmu]:
    real = os.path.join(os.path.realpath(path), "")
    return next((fmu for fmu in fmus if real.startswith(fmu.resources)), None)


def module_owner(module: ModuleType) -> Optional[Fmu]:
    names = getattr(module, "__dict__", {})
    place = names.get("__file__")
    if place is None and hasattr(names.get("__path__"), "_path"):
        # A folder without `__init__.py`. Iterating over its `__path__` would search for it anew.
        place = next(iter(names["__path__"]._path), None)
    return owner(place) if isinstance(place, str) else None


def importer(caller: Optional[FrameType]) -> Optional[Fmu]:
    """The FMU whose code is running."""
    frame = caller
    while frame:
        file = frame.f_globals.get("__file__")
        if isinstance(file, str) and owner(file):
            return owner(file)
        frame = frame.f_back
    # An FMU's library puts its resources first on the path, and then imports its model.
    return owner(sys.path[0]) if sys.path else None


def for_its_fmu(original: Callable[..., ModuleType]) -> Callable[..., ModuleType]:
    def wrapper(*arguments: Any, **keywords: Any) -> ModuleType:
        global current
        fmu = importer(sys._getframe().f_back)
        if fmu and fmu is not current:
            if current:
                current.step_aside()
            fmu.step_in()
            current = fmu
        return original(*arguments, **keywords)

    return wrapper
