"""The scenarios whose runs docs/speed.md counts. Their FMU is a damped spring that can sleep in each run."""

from pathlib import Path

SOURCE = """#include <stdlib.h>
#include <unistd.h>
enum { X, V, DER_X, DER_V, U, K, C, NAP, VALUES };
#define STATES 2
#define MAX_STEP 0.05
#define HOOK(m, moment) (moment == INITIALIZED && (m)->v[NAP] > 0 ? usleep(1e6 * (m)->v[NAP]) : 0)
static void start(double *v) { v[X] = v[K] = v[C] = 1; }
static void evaluate(double *v, double time) { v[DER_X] = v[V], v[DER_V] = v[U] - v[K] * v[X] - v[C] * v[V]; }
#include "fmureach_runtime.h"
"""
VARIABLES = [
    ("x", 0, "output", 1),
    ("v", 1, "output", 0),
    ("u", 4, "input", 0),
    ("k", 5, "parameter", 1),
    ("c", 6, "parameter", 1),
    ("nap", 7, "parameter", 0),
]
MODES = "[modes.rest]\nu = 0\n[modes.up]\nu = 1\n[modes.down]\nu = -1\n"


def write_spring(folder: Path) -> None:
    real = '<ScalarVariable name="{}" valueReference="{}" causality="{}" initial="exact"><Real start="{}"/>'
    variables = "".join(real.format(*variable) + "</ScalarVariable>" for variable in VARIABLES)
    (folder / "spring" / "sources").mkdir(parents=True)
    (folder / "spring" / "sources" / "model.c").write_text(SOURCE)
    (folder / "spring" / "modelDescription.xml").write_text(
        '<fmiModelDescription fmiVersion="2.0"><CoSimulation modelIdentifier="spring" '
        'canHandleVariableCommunicationStepSize="true"><SourceFiles><File name="model.c"/></SourceFiles>'
        f"</CoSimulation><ModelVariables>{variables}</ModelVariables></fmiModelDescription>"
    )


def required(conditions: list[str]) -> str:
    return "".join(f'[[requirements]]\nalways = "{condition}"\n' for condition in conditions)


def chain(conditions: list[str], nap: float = 0) -> str:
    """Three vertices, and six uncertain numbers."""
    initial = f"[initial]\nx = [0, 0.2]\nv = [0, 0.2]\nk = [1, 1.2]\nc = [0.8, 1]\nnap = {nap}\n"
    edges = '{ from = "up", to = "down", dwell = [1, 1.5] }, { from = "down", to = "rest", dwell = [1, 1.5] }'
    graph = f"[graph]\nedges = [{edges}]\n"
    return f'fmu = "spring"\nstep = 0.05\nhorizon = 6\n{initial}{MODES}{graph}{required(conditions)}'


def branches(count: int, limit: float) -> str:
    """A rest and then a push up or down, so many times."""
    vertices, edges = ['r0 = "rest"'], []
    for index in range(count):
        vertices += [f'r{index + 1} = "rest"', f'up{index} = "up"', f'down{index} = "down"']
        for push in (f"up{index}", f"down{index}"):
            edges.append(f'{{ from = "r{index}", to = "{push}", dwell = [0.2, 0.4] }}')
            edges.append(f'{{ from = "{push}", to = "r{index + 1}", dwell = [0.5, 1] }}')
    graph = f"[graph]\nvertices = {{ {', '.join(vertices)} }}\nedges = [{', '.join(edges)}]\n"
    head = f'fmu = "spring"\nstep = 0.05\nhorizon = {1.5 * count}\n[initial]\nx = [0, 0.2]\n'
    return f"{head}{MODES}{graph}{required([f'x < {limit}'])}"
