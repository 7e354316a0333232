"""Prints, as a line of JSON, what another process needs to embed this Python."""

import sys

# With -c the working folder comes first, and a file of the user's there could hide a standard module.
sys.path[:] = [folder for folder in sys.path if folder]

import json  # noqa: E402
import os  # noqa: E402
import sysconfig  # noqa: E402


def setting(name: str) -> str:
    return str(sysconfig.get_config_var(name) or "")


def libraries() -> "list[str]":
    base, (major, minor) = sys.base_prefix, sys.version_info[:2]
    if os.name == "nt":
        # FMUs link to python3.dll, which only passes calls on.
        files = [os.path.join(base, name) for name in (f"python{major}{minor}.dll", "python3.dll")]
        return files if all(map(os.path.isfile, files)) else []
    # Conda's settings name only a static library, and those of a Python that was moved name its old place.
    stem = "libpython" + setting("LDVERSION")
    names = [setting("INSTSONAME"), stem + ".so.1.0", stem + ".so", stem + ".dylib"]
    folders = [os.path.join(base, "lib"), setting("LIBDIR"), os.path.join(setting("LIBDIR"), setting("MULTIARCH"))]
    files = [os.path.join(folder, name) for folder in folders for name in names if not name.endswith(".a")]
    if setting("PYTHONFRAMEWORK"):
        files.insert(0, os.path.join(base, setting("PYTHONFRAMEWORK")))
    return [file for file in files if os.path.isabs(file) and os.path.isfile(file)][:1]


search_path = [os.fsencode(os.path.abspath(folder)) for folder in sys.path]
print()
print(json.dumps({"executable": sys.executable, "libraries": libraries(), "search_path": ascii(search_path)}))
