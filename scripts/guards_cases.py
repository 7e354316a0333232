"""Guarded scenarios with known verdicts, and the exact reach sets of those that have closed forms.

The thermostat, the ball and the reactor are DryVR 0.2's. The gearbox and the rendezvous are ARCH-COMP's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, sqrt
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# The range of a variable in a vertex, at a time since entering it; None if no visit lasts so long.
Range = tuple[float, float] | None
Reach = Callable[[str, float], Range]


def example(name: str, *changes: str) -> str:
    """A bundled scenario, with each of some texts replaced by the next."""
    text = (ROOT / f"scenarios/{name}.toml").read_text().replace('"../fmus/', f'"{ROOT}/fmus/')
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        if old not in text:
            raise ValueError(f"{name} has no {old}")
        text = text.replace(old, new)
    return text


def cycle(horizon: float, limit: float = 91) -> str:
    return example("thermostat_cycle", "horizon = 18", f"horizon = {horizon}", "x > 91", f"x > {limit}")


def thermostat(edges: str, never: str = "x > 91", numbers: str = "up = [85, 86]\ndown = [75, 76]") -> str:
    """Three visits or more, for 3.5 s."""
    return (
        f'fmu = "{ROOT}/fmus/thermostat"\nstep = 0.02\nhorizon = 3.5\n[uncertain]\n{numbers}\n[initial]\nx = [75, 76]\n'
        f"[modes.on]\non = true\n[modes.off]\non = false\n[modes.again]\non = true\n[graph]\nedges = [{edges}]\n"
        f'[[requirements]]\nnever = "{never}"\n'
    )


def edge(source: str, target: str, when: str, more: str = "") -> str:
    return f'{{ from = "{source}", to = "{target}", when = "{when}"{more} }},'


ON_CLOCK = "".join(edge(a, b, "t >= 1", ", delay = [0, 0.1]") for a, b in (("on", "off"), ("off", "again")))
ON_STATE = edge("on", "off", "x >= up") + edge("off", "again", "x <= down")
FOUR = "a = [0, 1]\nb = [0, 1]\nc = [0, 1]\nd = [0, 1]"


def rare(when: str, never: str = "x > 91") -> str:
    """The heater stays on, and so passes 91, only where a guard on four numbers holds."""
    return thermostat(f'{{ from = "on", to = "off", dwell = 1 }},{edge("on", "again", when)}', never, FOUR)


def reactor(rest: float, horizon: float = 120) -> str:
    clocks = ("c1 = 100", f"c1 = {rest}", "c2 = 100", f"c2 = {rest}")
    return example("reactor", "[20, 38]", str(rest), "horizon = 120", f"horizon = {horizon}", *clocks)


def ball(e: str, always: str) -> str:
    return example("ball", "[0.75, 0.8]", e, "time < 1.5 or y <= 7", always)


def rendezvous(window: str) -> str:
    return example("rendezvous", "[0, 240]", window)


ABORTS = {"A01": "120", "A02": "[120, 125]", "A03": "[120, 145]", "A04": "240", "A05": "[235, 240]"}
ABORTS |= {"A06": "[230, 240]", "A07": "[50, 150]", "A08": "[0, 240]", "NA01": "1000"}
GRBX02 = ("[-0.0168, -0.0166]", "[-0.01675, -0.01665]", "[0.0029, 0.0031]", "[0.00285, 0.00315]")
VERDICTS = [
    ("thermostat, two guards on `t`", thermostat(ON_CLOCK, numbers=""), "safe"),
    ("thermostat, two guards on `x`", thermostat(ON_STATE), "safe"),
    ("thermostat, a guard may be ignored", thermostat(ON_STATE + edge("on", "again", "x >= up")), "unsafe"),
    ("thermostat cycle to 3.5 s", cycle(3.5), "safe"),
    ("thermostat cycle to 17.5 s", cycle(17.5), "safe"),
    ("thermostat cycle to 18 s", cycle(18), "unsafe"),
    ("ball below 12 m", ball("0.8", "y < 12"), "safe"),
    ("ball below 7 m, `e` up to 0.85", ball("[0.75, 0.85]", "time < 1.5 or y <= 7"), "unsafe"),
    ("reactor, rest of 20 s", reactor(20, 50), "safe"),
    ("reactor, rest of 38.06 s", reactor(38.06), "safe"),
    ("reactor, rest of 38.07 s", reactor(38.07), "unsafe"),
    ("gearbox GRBX01", example("gearbox"), "safe"),
    ("gearbox GRBX02", example("gearbox", *GRBX02), "safe"),
    *((f"rendezvous {name}", rendezvous(window), "safe") for name, window in ABORTS.items()),
    ("rendezvous U01", rendezvous("260"), "unsafe"),
    ("rendezvous U02", rendezvous("[0, 260]"), "unsafe"),
    ("0.1% edge, a smooth guard", rare("abs(a - 0.37) < 0.05 and abs(b - 0.6) < 0.05 and abs(c - d) < 0.05"), "unsafe"),
    ("0.1% edge, a guard with no slope", rare("(floor(40 * a) == 13) * (floor(25 * b) == 7) > 0.5"), "unsafe"),
    (
        "0.1% edge, broken in 0.1% of that",
        rare("abs(a - 0.37) < 0.0005", "x > 91 + 200 * (abs(b - 0.2) + abs(c - 0.7)) + 12"),
        "unsafe",
    ),
]


@dataclass
class ClosedForm:
    name: str
    # The scenario for a limit, and the lowest and the highest peak of its runs.
    text: Callable[[float], str]
    peaks: tuple[float, float]
    variable: str
    reach: Reach


def on_state(vertex: str, t: float) -> Range:
    if vertex == "on":
        low, high = 75 * exp(t / 10), min(76 * exp(t / 10), 86)
    elif vertex == "off":
        low, high = max(85 * exp(-t / 10), 75), 86 * exp(-t / 10)
    else:
        # It is entered at 10 ln(up^2 / (x0 down)), so the lowest `down` that leaves time for t gives the lowest x.
        low, high = max(75, 85**2 / 76 * exp((t - 3.5) / 10)) * exp(t / 10), 76 * exp(t / 10)
    return (low, high) if low <= high else None


def on_cycle(horizon: float) -> Reach:
    def reach(vertex: str, t: float) -> Range:
        ends = []
        for pauses in range(int(horizon)):
            heatings = pauses + (vertex == "off")
            spare = horizon - t - heatings - pauses
            if spare >= 0 and t <= 1.1:
                # Only one kind of visit is long, as far as there is time for that.
                base = heatings - pauses + (t if vertex == "on" else -t)
                ends += [75 * exp((base - min(spare, pauses / 10)) / 10)]
                ends += [76 * exp((base + min(spare, heatings / 10)) / 10)]
        return (min(ends), max(ends)) if ends else None

    return reach


def on_ball(vertex: str, t: float) -> Range:
    """For e = 0.8, up to 4 s."""
    if vertex == "drop":
        return (max(10 - 4.9 * t**2, 0), 10.1 - 4.9 * t**2) if 4.9 * t**2 <= 10.1 else None
    ends = []
    for k in range(401):
        fall = sqrt((10 + k / 4000) / 4.9)
        for entry, speed in ((fall, 0.8 * 9.8 * fall), (2.6 * fall, 0.64 * 9.8 * fall)):
            if entry + t <= 4 and t <= speed / 4.9:
                ends.append(speed * t - 4.9 * t**2)
    return (min(ends), max(ends)) if ends else None


def on_reactor(vertex: str, t: float) -> Range:
    """It starts between 510 and 520."""
    rest = {"heating": 500, "rod1": 560, "rod2": 600}[vertex]
    low, high = (rest + (x - rest) * exp(t / 10) for x in ((510, 520) if vertex == "heating" else (550, 550)))
    low, high = max(low, 510), min(high, 550)
    return (low, high) if low <= high else None


def reactor_from(limit: float) -> str:
    changes = ("[20, 38]", "20", "c1 = 100", "x = [510, 520]\nc1 = 100", "horizon = 120", "horizon = 50")
    return example("reactor", *changes, "x >= 550 and c1 < rest and c2 < rest", f"time <= 5 and x > {limit}")


def again(limit: float) -> str:
    return thermostat(ON_STATE, f"x > {limit}") + 'modes = ["again"]\n'


def cycle_form(name: str, horizon: float, heatings: int) -> ClosedForm:
    peaks = (75 * exp(0.1), 76 * exp(0.1 + heatings / 100))
    return ClosedForm(name, lambda limit: cycle(horizon, limit), peaks, "x", on_cycle(horizon))


LATEST = [x * (down / up) ** 2 * exp(0.35) for x, down, up in ((75, 75, 86), (76, 76, 85))]
HEATED = [500 + (x - 500) * exp(5 / 10) for x in (510, 520)]
CLOSED_FORMS = [
    ClosedForm("thermostat on `x`", again, (LATEST[0], LATEST[1]), "x", on_state),
    cycle_form("thermostat cycle, 18 visits", 17.5, 8),
    cycle_form("thermostat cycle, 105 visits", 104.5, 50),
    ClosedForm("ball", lambda limit: ball("0.8", f"time < 1.5 or y <= {limit}"), (6.4, 6.464), "y", on_ball),
    ClosedForm("reactor", reactor_from, (HEATED[0], HEATED[1]), "x", on_reactor),
]
