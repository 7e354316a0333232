#!/usr/bin/env python3
"""Packs the example FMUs as archives that any FMI tool can open.

Each folder of fmus/ gives NAME.fmu (FMI 2) and NAME-fmi3.fmu (FMI 3), with sources and a binary for
this platform. Needs only Python and a C compiler.
"""

import argparse
import os
import platform
import shlex
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
import zipfile
from pathlib import Path

FMUS = Path(__file__).resolve().parent.parent / "fmus"
RUNTIME = FMUS / "runtime" / "fmureach_runtime.h"
TYPES = {"Real": "Float64", "Integer": "Int32", "Boolean": "Boolean", "Enumeration": "Enumeration"}
# Past the references of every model's own values.
TIME_REFERENCE = "1000"


def platform_names() -> tuple[str, str, str]:
    """This platform's folder in FMI 2 and in FMI 3, and the ending of its libraries."""
    machine = {"amd64": "x86_64", "arm64": "aarch64"}.get(platform.machine().lower(), platform.machine())
    old, new, ending = {"win32": ("win64", "windows", "dll"), "darwin": ("darwin64", "darwin", "dylib")}.get(
        sys.platform, ("linux64", "linux", "so")
    )
    return old, f"{machine}-{new}", ending


def compile_library(folder: Path, library: Path) -> None:
    """Compiles a model with the flags that fmureach uses. The library offers both versions of FMI."""
    flags = ["-shared", "-fPIC", "-O2", "-ffp-contract=off", "-Wall", "-Werror", f"-I{RUNTIME.parent}"]
    compiler = shlex.split(os.environ.get("CC", "cc"))
    subprocess.run([*compiler, *flags, str(folder / "sources" / "model.c"), "-o", str(library), "-lm"], check=True)


def fmi3_description(old: ET.Element) -> ET.Element:
    """The FMI 3 form of an example's FMI 2 model description."""
    kept = {key: old.attrib[key] for key in ("modelName", "description", "generationTool", "variableNamingConvention")}
    new = ET.Element("fmiModelDescription", fmiVersion="3.0", instantiationToken=old.attrib["guid"], attrib=kept)
    for interface in [*old.findall("ModelExchange"), *old.findall("CoSimulation")]:
        ET.SubElement(new, interface.tag, interface.attrib)
    new.extend(old.findall("UnitDefinitions"))
    for definitions in old.findall("TypeDefinitions"):
        types = ET.SubElement(new, "TypeDefinitions")
        for simple in definitions:
            ET.SubElement(types, "EnumerationType", simple.attrib).extend(simple.findall("Enumeration/Item"))
    new.extend(old.findall("DefaultExperiment"))

    scalars = old.findall("ModelVariables/ScalarVariable")

    def references(indices: str) -> str:
        return " ".join(scalars[int(index) - 1].attrib["valueReference"] for index in indices.split())

    variables = ET.SubElement(new, "ModelVariables")
    ET.SubElement(variables, "Float64", name="time", valueReference=TIME_REFERENCE, causality="independent")
    for scalar in scalars:
        variable = ET.SubElement(variables, TYPES[scalar[0].tag], scalar.attrib | scalar[0].attrib)
        if "derivative" in variable.attrib:
            variable.set("derivative", references(variable.attrib["derivative"]))
    # The runtime keeps the event indicators after the states and their derivatives.
    first = 2 * len(old.findall("ModelStructure/Derivatives/Unknown"))
    indicators = [str(first + number) for number in range(int(old.attrib["numberOfEventIndicators"]))]
    for reference in indicators:
        ET.SubElement(variables, "Float64", name=f"indicator{reference}", valueReference=reference)

    structure = ET.SubElement(new, "ModelStructure")
    for group, tag in [
        ("Outputs", "Output"),
        ("Derivatives", "ContinuousStateDerivative"),
        ("InitialUnknowns", "InitialUnknown"),
    ]:
        for unknown in old.findall(f"ModelStructure/{group}/Unknown"):
            entry = ET.SubElement(structure, tag, valueReference=references(unknown.attrib["index"]))
            if "dependencies" in unknown.attrib:
                entry.set("dependencies", references(unknown.attrib["dependencies"]))
    for reference in indicators:
        ET.SubElement(structure, "EventIndicator", valueReference=reference)
    return new


def build_description(identifier: str) -> ET.Element:
    """FMI 3's list of the files to compile."""
    root = ET.Element("fmiBuildDescription", fmiVersion="3.0")
    files = ET.SubElement(ET.SubElement(root, "BuildConfiguration", modelIdentifier=identifier), "SourceFileSet")
    ET.SubElement(files, "SourceFile", name="model.c")
    return root


def xml_bytes(root: ET.Element) -> bytes:
    ET.indent(root)
    return bytes(ET.tostring(root, encoding="UTF-8", xml_declaration=True))


def pack(folder: Path, out: Path) -> list[Path]:
    """Writes both archives of one example."""
    old_platform, new_platform, ending = platform_names()
    name, description = folder.name, (folder / "modelDescription.xml").read_bytes()
    with tempfile.TemporaryDirectory() as scratch:
        compile_library(folder, Path(scratch) / "library")
        library = (Path(scratch) / "library").read_bytes()
    sources = {f"sources/{path.name}": path.read_bytes() for path in (folder / "sources" / "model.c", RUNTIME)}
    archives = {
        out / f"{name}.fmu": {"modelDescription.xml": description, f"binaries/{old_platform}/{name}.{ending}": library},
        out / f"{name}-fmi3.fmu": {
            "modelDescription.xml": xml_bytes(fmi3_description(ET.fromstring(description))),
            "sources/buildDescription.xml": xml_bytes(build_description(name)),
            f"binaries/{new_platform}/{name}.{ending}": library,
        },
    }
    for path, entries in archives.items():
        with zipfile.ZipFile(path, "w") as archive:
            for entry, content in (entries | sources).items():
                # Without a date, the same sources give the same archive, and so the same hash.
                archive.writestr(zipfile.ZipInfo(entry), content, zipfile.ZIP_DEFLATED)
    return list(archives)


def pack_all(out: Path) -> list[Path]:
    out.mkdir(parents=True, exist_ok=True)
    return [path for found in sorted(FMUS.glob("*/modelDescription.xml")) for path in pack(found.parent, out)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder for the archives")
    print(*pack_all(parser.parse_args().out), sep="\n")
