"""Twelve small vehicle models with relays, maps, friction, drift and discrete options, written out as FMUs."""

from dataclasses import dataclass, field
from pathlib import Path

Range = tuple[float, float]


@dataclass
class Model:
    """In its C, each name is a variable, `d_NAME` is a state's derivative, and `y` is the watched output."""

    name: str
    step: float
    horizon: float
    # The lowest and the highest peak of `y` that `rough.py --peaks` finds.
    peaks: Range
    states: dict[str, float]
    # A range of two integers takes only whole values.
    ranges: dict[str, Range]
    equations: str
    # Runs every `tick` seconds, and may set the `memory`.
    logic: str = ""
    tick: float = 0.01
    memory: tuple[str, ...] = ()
    # The values of the input `u` in turn, each but the last with its dwell.
    inputs: list[tuple[float, Range | None]] = field(default_factory=list)

    def write(self, folder: Path) -> None:
        names = [*self.states, *(f"d_{state}" for state in self.states), "y", "u", *self.ranges, *self.memory, "ticks"]
        (folder / "sources").mkdir(parents=True, exist_ok=True)
        (folder / "sources" / "model.c").write_text(self.source(names))
        scalars = [f'<ScalarVariable name="y" valueReference="{names.index("y")}" causality="output"><Real/>']
        for name, (low, _) in {"u": (0.0, 0.0), **self.ranges}.items():
            role, kind = "input" if name == "u" else "parameter", "Integer" if isinstance(low, int) else "Real"
            start = f'<ScalarVariable name="{name}" valueReference="{names.index(name)}" causality="{role}">'
            scalars.append(f'{start}<{kind} start="0"/>')
        (folder / "modelDescription.xml").write_text(
            f"""<fmiModelDescription fmiVersion="2.0" modelName="{self.name}" guid="0">
            <CoSimulation modelIdentifier="m" canHandleVariableCommunicationStepSize="true">
            <SourceFiles><File name="model.c"/></SourceFiles></CoSimulation>
            <ModelVariables>{"".join(scalar + "</ScalarVariable>" for scalar in scalars)}</ModelVariables>
            </fmiModelDescription>"""
        )

    def source(self, names: list[str]) -> str:
        update = f"if (time >= ticks * {self.tick} - 1e-9) {{ ticks++; {self.logic} }} return ticks * {self.tick};"
        return "\n".join(
            [
                f"#include <math.h>\n#define STATES {len(self.states)}\n#define VALUES {len(names)}",
                f"#define INDICATORS 0\n#define MAX_STEP {min(self.step, self.tick)}",
                "#define CLAMP(value, limit) fmax(-(limit), fmin(limit, value))",
                *(f"#define {name} v[{index}]" for index, name in enumerate(names)),
                f"static void start(double *v) {{ {''.join(f'{k} = {x}; ' for k, x in self.states.items())} }}",
                f"static void evaluate(double *v, double time) {{ {self.equations} }}",
                f"static double update(double *v, double time) {{ {update if self.logic else 'return INFINITY;'} }}",
                *(f"#undef {name}" for name in names),
                '#include "fmureach_runtime.h"\n',
            ]
        )

    def scenario(self, fmu: str, limit: float) -> str:
        lines = [f'fmu = "{fmu}"', f"step = {self.step}", f"horizon = {self.horizon}", "[initial]"]
        lines += [f"{name} = {list(values)}" for name, values in self.ranges.items()]
        lines += [f"[modes.m{index}]\nu = {value}" for index, (value, _) in enumerate(self.inputs)]
        dwells = [list(dwell) for _, dwell in self.inputs if dwell]
        edges = [f'{{ from = "m{index}", to = "m{index + 1}", dwell = {dwell} }}' for index, dwell in enumerate(dwells)]
        lines += [f"[graph]\nedges = [{', '.join(edges)}]"] if edges else []
        return "\n".join([*lines, "[[requirements]]", f'never = "y > {limit}"\n'])


def trims(count: int) -> dict[str, Range]:
    """Numbers that matter little."""
    return {f"trim{index}": (0.99, 1.01) for index in range(count)}


CARS = range(1, 7)
MODELS = [
    Model(
        "fan_relay",
        *(0.5, 150, (96.92093, 110.972)),
        {"coolant": 90, "sensed": 90, "fan": 0},
        {"heat": (0.4, 0.9), "lag": (2.0, 6.0), "band": (1.0, 4.0), "cooling": (1.6, 2.2)},
        "d_coolant = heat * (1 + u) - cooling * fan; d_sensed = (coolant - sensed) / lag; d_fan = (on - fan) / 3;"
        "y = coolant;",
        "on = sensed > 95 + band || (on && sensed > 95 - band);",
        0.1,
        ("on",),
        [(0.0, (40.0, 90.0)), (0.7, (5.0, 20.0)), (0.0, None)],
    ),
    Model(
        "anti_lock",
        *(0.01, 1.5, (0.1183667, 0.536857)),
        {"speed": 25, "wheel": 25, "torque": 0},
        {"grip": (0.5, 1.0), "rate": (8e3, 14e3), "target": (0.1, 0.2), "inertia": (1.0, 1.6), "mass": (350.0, 450.0)},
        "y = 1 - wheel / speed; double force = 9.81 * mass * grip * sin(1.6 * atan(12 * y)); d_speed = -force / mass;"
        "d_wheel = 0.3 * (0.3 * force - fmax(torque, 0)) / inertia; d_torque = release ? -1.5 * rate : rate;",
        "release = y > target;",
        0.005,
        ("release",),
    ),
    Model(
        "clutch_judder",
        *(0.005, 1.2, (137.7259, 413.7359)),
        {"engine": 150, "disc": 0, "twist": 0, "car": 0, "clamp": 0},
        {"stiff": (500.0, 900.0), "slope": (0.0, 0.004), "drive": (60.0, 120.0), "load": (2.0, 3.0)},
        "double slip = engine - disc, friction = clamp * tanh(slip / 4) * (1.3 - slope * fmin(fabs(slip), 100));"
        "y = stiff * twist; d_engine = (drive - friction) / 0.25; d_disc = (friction - y - 0.2 * (disc - car)) / 0.15;"
        "d_twist = disc - car; d_car = y / load; d_clamp = (u - clamp) / 0.02;",
        tick=0.0025,
        inputs=[(90.0, (0.1, 0.4)), (20.0, (0.03, 0.2)), (160.0, None)],
    ),
    Model(
        "chopper",
        *(0.002, 0.8, (22.07357, 29.6029)),
        {"amps": 0, "volts": 0},
        {"coil": (0.02, 0.03), "cap": (0.004, 0.008), "ohms": (6.0, 12.0), "band": (0.3, 1.0)},
        "d_amps = ((on ? 48 : amps > 0 ? 0 : volts) - volts) / coil; d_volts = (amps - volts / ohms - u) / cap;"
        "y = volts;",
        "double wanted = 2.5 + 0.6 * (24 - volts); on = amps < wanted - band || (on && amps < wanted + band);",
        0.0005,
        ("on",),
        [(0.0, (0.2, 0.3)), (3.0, (0.05, 0.2)), (0.0, None)],
    ),
    Model(
        "surge_map",
        *(0.02, 2, (0.8742574, 2.0255)),
        {"boost": 0, "rise": 0},
        {"flow": (0.0, 1.0), "ratio": (0.0, 1.0), "altitude": (0.0, 1.0), "pace": (5.0, 8.0), **trims(5)},
        "double line = ratio - 0.25 - 0.6 * flow * flow;"
        "double pocket = fmax(0, 1 - fabs(line) / 0.05) * fmax(0, 1 - fabs(flow - 0.37 - 0.1 * altitude) / 0.15);"
        "double table = 1 + 0.05 * floor(8 * ratio) - 0.2 * fabs(flow - 0.7) + 0.7 * pocket * (0.6 + 0.4 * altitude);"
        "d_boost = rise; y = boost;"
        "d_rise = pace * (pace * (table * trim0 * trim1 * trim2 / trim3 / trim4 - boost) - 1.3 * rise);",
        tick=0.02,
    ),
    Model(
        "lockup_hunting",
        *(0.1, 40, (0, 25)),
        {"speed": 14},
        {"pedal": (0.3, 0.6), "grade": (0.0, 0.07), "mass": (1300.0, 1900.0), "band": (0.2, 0.8), "wait": (0.4, 1.0)},
        "d_speed = pedal * (locked ? 3300 : 4800) / mass - 9.81 * grade - 0.0006 * speed * speed; y = changes;",
        "double at = 13 + 8 * pedal;"
        "if (time >= free && (locked ? speed < at - band : speed > at))"
        "locked = !locked, changes++, free = time + wait;",
        0.05,
        ("locked", "changes", "free"),
    ),
    Model(
        "trailer_sway",
        *(0.02, 9, (0.192216, 3.005677)),
        {"angle": 0, "swing": 0},
        {"pace": (3.5, 5.0), "damping": (0.05, 0.12), "hitch": (1.2, 2.0)},
        "d_angle = swing; d_swing = pace * (pace * (0.3 * u - hitch * tanh(angle / hitch)) - 2 * damping * swing);"
        "y = angle;",
        tick=0.02,
        inputs=[*((float((-1) ** turn), (0.3, 1.6)) for turn in range(5)), (0.0, None)],
    ),
    Model(
        "trim_levels",
        *(0.02, 3, (1.101106, 1.762258)),
        {"pitch": 0, "rise": 0},
        {"body": (0, 3), "axle": (0, 4), "wheels": (0, 2), "roof": (0, 1), "tow": (0, 1), "battery": (0, 2)}
        | {"cargo": (0.0, 1.0), "wear": (0.0, 1.0)},
        "double odd = body == 2 && axle == 1 && wheels == 0 && roof && battery == 1, rate = 30 + 2 * axle - 3 * body;"
        "double damper = 5 - wear - 0.4 * tow + 0.2 * wheels - 2.2 * odd * (1 - fabs(cargo - 0.4));"
        "d_pitch = rise; d_rise = rate * (1 + 0.03 * battery + 0.1 * cargo - pitch) - damper * rise; y = pitch;",
        tick=0.02,
    ),
    Model(
        "washboard",
        *(0.005, 2, (3927.786, 12135.17)),
        {"body": 0, "heave": 0, "hub": 0, "hop": 0},
        {"speed": (3.0, 30.0), "pitch": (0.7, 1.1), "tyre": (1.7e5, 2.3e5), "damper": (500.0, 900.0), **trims(4)},
        "double road = 0.012 * trim0 * trim1 * sin(6.2832 * speed * time / pitch), travel = hub - body;"
        "double strut = 2e4 * trim2 * travel + damper * (hop - heave) + 3e5 * (travel - CLAMP(travel, 0.025));"
        "y = fmax(0, 3400 + tyre * (road - hub)); d_body = heave; d_heave = strut / 300; d_hub = hop;"
        "d_hop = (y - 3400 - strut) / (40 * trim3);",
        tick=0.0025,
    ),
    Model(
        "twin_motors",
        *(0.05, 40, (0.7295111, 11.0146)),
        {"mount": 0, "shake": 0, "left": 0, "right": 1},
        {"first": (6.0, 9.0), "second": (6.0, 9.0), "tuned": (10.0, 11.0), "pull": (0.0, 0.3), "share": (0.5, 1.0)},
        "d_left = first + pull * sin(right - left); d_right = second + pull * sin(left - right); d_mount = shake;"
        "d_shake = 40 * (sin(left) + share * sin(right)) - tuned * tuned * mount * (1 - 0.02 * fmin(mount * mount, 9))"
        "- 0.8 * shake; y = mount;",
        tick=0.025,
    ),
    Model(
        "brown_out",
        *(0.01, 3, (0, 0.07)),
        {"volts": 12.4, "starter": 0, "low": 0},
        {"ohms": (0.012, 0.02), "period": (0.5, 0.9), "pump": (30.0, 60.0), "cold": (0.0, 1.0)},
        "double drawn = (u - starter) * u * (120 + 60 * cold) + (pumping ? pump : 0);"
        "d_starter = (u - starter) / 0.15; d_volts = (12.4 - ohms * drawn - volts) / 0.02; d_low = tripped; y = low;",
        "pumping = fmod(time, period) < 0.06; tripped = volts < 9.6;",
        0.005,
        ("pumping", "tripped"),
        [(0.0, (0.5, 2.0)), (1.0, None)],
    ),
    Model(
        "convoy",
        *(0.1, 15, (5.411539, 15.6571)),
        {"pace0": 0} | {f"{name}{car}": 0 for car in CARS for name in ("gap", "pace", "push")},
        {
            f"{name}{car}": values
            for car in CARS
            for name, values in {"gain": (0.5, 1.2), "lag": (0.2, 0.6), "dead": (0.0, 0.4), "most": (2.5, 4.0)}.items()
        },
        "d_pace0 = time > 1 && time < 3 ? -3 : time > 5 && time < 7 ? 2 : 0; y = -1e9;"
        + "".join(
            f"d_gap{car} = pace{car - 1} - pace{car}; d_pace{car} = push{car}; y = fmax(y, -gap{car});"
            f"d_push{car} = (CLAMP(gain{car} * (gap{car} - CLAMP(gap{car}, dead{car}) - 0.8 * pace{car})"
            f"+ 0.7 * d_gap{car}, most{car}) - push{car}) / lag{car};"
            for car in CARS
        ),
        tick=0.05,
    ),
]
