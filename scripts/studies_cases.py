"""Scenarios whose safe regions and probabilities of failure are known exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from math import erfc, exp, hypot, log, pi, sqrt

from guards_cases import ROOT, ball, example, rendezvous
from scipy.stats import chi2, norm


@dataclass
class Region:
    name: str
    text: str
    over: dict[str, tuple[float, float]]
    is_safe: Callable[..., bool]
    # The same for the latest that is known to be unsafe, where the boundary is known only so well.
    may_be_safe: Callable[..., bool] | None = None


def plain(numbers: str, holds: str) -> str:
    """A requirement on numbers alone. `x` is 1 throughout."""
    return (
        f'fmu = "{ROOT}/fmus/vehicle"\nstep = 1\nhorizon = 1\n[uncertain]\n{numbers}\n[initial]\nsy = 1\nv = 0\n'
        f'[signals]\nx = "sy"\n[[requirements]]\nalways = "{holds}"\n'
    )


def uniform(names: str) -> str:
    return "\n".join(f"{name} = [0, 1]" for name in names.split())


def normal(names: str) -> str:
    return "\n".join(f"{name} = {{ range = [-9, 9], normal = {{ mean = 0, sd = 1 }} }}" for name in names.split())


BALL = ball("[0.75, 0.85]", "time < 1.5 or y <= 7")
BRAKING = (
    f'fmu = "{ROOT}/fmus/vehicle"\nstep = 0.05\nhorizon = 10\n[initial]\nv = [10, 20]\nbrake_gain = [0.9, 1]\n'
    '[modes.cruise]\naccel = 0\n[modes.brake]\naccel = -6\n[graph]\nedges = [{ from = "cruise", to = "brake", '
    'dwell = [0.5, 2.2] }]\n[[requirements]]\nalways = "sy < 50"\n'
)
# The worst `b` and `c` move with `a`, and give just these bumps.
BUMPS = "exp(-((a - 0.25) / 0.1)^2) + 0.8 * exp(-((a - 0.7) / 0.03)^2)"
ASIDE = "(b - a)^2 - 0.5 * (c - 0.3)^2"
REGIONS = [
    Region("ball, over `e`", BALL, {"e": (0.75, 0.85)}, lambda e: e * e * 10.1 <= 7),
    Region(
        "ball, over `e` and the height",
        BALL.replace("[10, 10.1]", "[10, 12]"),
        {"e": (0.75, 0.85), "y": (10, 12)},
        lambda e, h: e * e * h <= 7,
    ),
    Region(
        "reactor",
        example("reactor", "[20, 38]", "[20, 45]"),
        {"rest": (20, 45)},
        lambda rest: rest <= 20 * log(5) + 10 * log(1.8),
    ),
    Region("latest abort", rendezvous("[0, 260]"), {"abort_at": (0, 260)}, lambda at: at <= 251, lambda at: at < 252),
    Region("braking, over the speed", BRAKING, {"v": (10, 20)}, lambda v: 2.2 * v + v * v / 10.8 < 50),
    Region(
        "braking, over the speed and the dwell",
        BRAKING,
        {"v": (10, 20), "dwell in cruise": (0.5, 2.2)},
        lambda v, dwell: dwell * v + v * v / 10.8 < 50,
    ),
    Region(
        "two unsafe bands",
        plain(uniform("a b c"), f"{BUMPS} - {ASIDE} < 0.5 * x"),
        {"a": (0, 1)},
        lambda a: exp(-(((a - 0.25) / 0.1) ** 2)) + 0.8 * exp(-(((a - 0.7) / 0.03) ** 2)) < 0.5,
    ),
    Region(
        "two unsafe islands",
        plain(
            uniform("a b c"),
            "min(sqrt((a - 0.3)^2 + (b - 0.6)^2) - 0.2, sqrt((a - 0.8)^2 + (b - 0.2)^2) - 0.04) * x + (c - b)^2 > 0",
        ),
        {"a": (0, 1), "b": (0, 1)},
        lambda a, b: hypot(a - 0.3, b - 0.6) > 0.2 and hypot(a - 0.8, b - 0.2) > 0.04,
    ),
]

TAIL, HALF = norm.isf(1e-5), norm.isf(5e-6)
TWENTY = [f"n{index}" for index in range(20)]
BY_CHANCE = ball("{ range = [0.7, 0.9], normal = { mean = 0.8, sd = 0.01 } }", "time < 1.5 or y <= 7")
PROBABILITIES = [
    ("ball, uniform", BALL, 0.154212),
    ("ball, normal", BY_CHANCE.replace("[10, 10.1]", "10"), erfc((sqrt(0.7) - 0.8) / 0.01 / sqrt(2)) / 2),
    ("a tail in 3 numbers", plain(normal("a b c"), f"(a + b - c) / sqrt(3) < {TAIL} * x"), 1e-5),
    ("a tail in 20", plain(normal(" ".join(TWENTY)), f"({' + '.join(TWENTY)}) / sqrt(20) < {TAIL} * x"), 1e-5),
    (
        "two tails, one behind a steep margin",
        plain(normal("a b c"), f"min({HALF} - a, 20 * ({HALF} + b)) * x > 0"),
        1 - (1 - 5e-6) ** 2,
    ),
    (
        "two specks in a uniform box",
        plain(uniform("a b c"), f"min((a - 0.3)^2 + (b - 0.4)^2, (a - 0.8)^2 + (b - 0.7)^2) > {5e-6 / pi} * x"),
        1e-5,
    ),
    ("a margin in whole steps", plain(normal("a b c"), f"floor(2 * ((a + b) / sqrt(2) - {TAIL})) < -0.5 * x"), 1e-5),
    ("a jump with no slope before it", plain(normal("a b c"), f"10 * (a > {TAIL}) + 0.1 * sin(b) < 5 * x"), 1e-5),
    ("a corner of a uniform box", plain(uniform("a b c d"), f"a + b + c + d < {4 - 24e-5**0.25} * x"), 1e-5),
    ("all round a sphere", plain(normal("a b c"), f"a^2 + b^2 + c^2 < {chi2.isf(1e-5, 3)} * x"), 1e-5),
]
