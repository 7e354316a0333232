//! The benchmark's models, as plain functions.

pub type Range = (f64, f64);

/// A vertex of a graph that is a tree. Its index is also its mode.
pub struct Vertex {
    /// The vertex before it, and the dwell there.
    pub after: Option<(usize, Range)>,
    pub input: Range,
}

pub struct Model {
    pub name: &'static str,
    pub is_smooth: bool,
    pub step: f64,
    pub horizon: f64,
    /// The state at time 0. Parameters are states that do not change.
    pub start: Vec<Range>,
    pub vertices: Vec<Vertex>,
    /// The first this many states are the variables `x0`, `x1`, ...
    pub variables: usize,
    /// Advances `(state, input, time, length)`.
    pub advance: fn(&mut [f64], f64, f64, f64),
    /// The watched quantity, as an expression and as a function, and the time from which it counts.
    pub watched: (&'static str, fn(&[f64]) -> f64),
    pub from: f64,
}

/// Runge-Kutta on the first `N` states, in steps of at most 0.025 s.
fn integrate<const N: usize>(
    state: &mut [f64],
    time: f64,
    length: f64,
    rates: impl Fn(&[f64; N], &[f64], f64) -> [f64; N],
) {
    let (moving, parameters) = state.split_first_chunk_mut::<N>().expect("the state has N numbers");
    let steps = (length / 0.025 - 1e-9).ceil();
    let h = length / steps;
    for step in 0..steps as usize {
        let (x, t) = (*moving, time + step as f64 * h);
        let stage = |k: &[f64; N], share: f64| {
            rates(&std::array::from_fn(|i| x[i] + share * h * k[i]), parameters, t + share * h)
        };
        let k1 = rates(&x, parameters, t);
        let k2 = stage(&k1, 0.5);
        let k3 = stage(&k2, 0.5);
        let k4 = stage(&k3, 1.0);
        *moving = std::array::from_fn(|i| x[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]));
    }
}

fn at(value: f64) -> Range {
    (value, value)
}

fn around(value: f64, radius: f64) -> Range {
    (value - radius, value + radius)
}

/// A smooth model with one vertex that watches `x0`.
fn model(
    name: &'static str,
    (step, horizon): Range,
    variables: usize,
    start: Vec<Range>,
    advance: fn(&mut [f64], f64, f64, f64),
) -> Model {
    let vertices = vec![Vertex { after: None, input: at(0.0) }];
    Model {
        name,
        is_smooth: true,
        step,
        horizon,
        start,
        vertices,
        variables,
        advance,
        watched: ("x0", |x| x[0]),
        from: 0.0,
    }
}

pub fn all() -> Vec<Model> {
    vec![
        van_der_pol(),
        laub_loomis(),
        predator_prey(),
        resonance(),
        ridge(),
        spring_chain(),
        thermostat(),
        following(),
        ball(),
        windup(),
        relay(),
        trip(),
    ]
}

/// Watches the velocity. The limit cycle makes its peaks differ by only 0.0004, little more than one run
/// rises between two samples.
fn van_der_pol() -> Model {
    let advance =
        |x: &mut [f64], _, time, length| integrate(x, time, length, |[y, x], _, _| [(1.0 - x * x) * y - x, *y]);
    model("Van der Pol", (0.01, 7.0), 2, vec![(2.35, 2.45), (1.25, 1.55)], advance)
}

pub fn laub_loomis() -> Model {
    let advance = |x: &mut [f64], _, time, length| {
        integrate(x, time, length, |[a, b, c, d, e, f, g], _, _| {
            [
                1.4 * c - 0.9 * a,
                2.5 * e - 1.5 * b,
                0.6 * g - 0.8 * b * c,
                2.0 - 1.3 * c * d,
                0.7 * a - d * e,
                0.3 * a - 3.1 * f,
                1.8 * f - 1.5 * b * g,
            ]
        });
    };
    let start = [1.2, 1.05, 1.5, 2.4, 1.0, 0.1, 0.45].map(|centre| around(centre, 0.1)).into();
    Model { watched: ("x3", |x| x[3]), ..model("Laub-Loomis", (0.05, 20.0), 7, start, advance) }
}

fn predator_prey() -> Model {
    let advance = |x: &mut [f64], _, time, length| {
        integrate(x, time, length, |[prey, hunters], p, _| [prey * (p[0] - hunters), hunters * (prey - p[1])])
    };
    model("predator and prey", (0.02, 8.0), 2, vec![(1.3, 1.5), (0.5, 0.6), (0.95, 1.05), (0.95, 1.05)], advance)
}

/// The worst driving frequency lies inside its range.
pub fn resonance() -> Model {
    let advance = |x: &mut [f64], _, time, length| {
        integrate(x, time, length, |[x, v], p, t| [*v, (p[0] * t).sin() - 2.0 * p[1] * v - p[2] * x])
    };
    model(
        "resonance (worst case inside)",
        (0.05, 20.0),
        2,
        vec![at(0.0), at(0.0), (0.85, 1.15), (0.12, 0.16), (0.98, 1.02)],
        advance,
    )
}

/// The top of a slanted hill in five dimensions, none of it near a corner or the centre.
fn ridge() -> Model {
    let advance = |x: &mut [f64], _, time, length| {
        integrate(x, time, length, |[x], p, _| {
            let offsets = [p[0] - 0.3, p[1] + 0.4, p[2] - 0.55, p[3] + 0.2, p[4] - 0.1];
            let slant = offsets[0] + offsets[1] - offsets[2] + 0.5 * offsets[3];
            [(-0.06 * offsets.iter().map(|offset| offset * offset).sum::<f64>() - 0.05 * slant * slant).exp() - x]
        });
    };
    model("hill (worst case inside)", (0.05, 4.0), 1, [vec![at(0.0)], vec![(-1.0, 1.0); 5]].concat(), advance)
}

/// Eight masses on hardening springs, pushed from one end. Positions, masses and stiffnesses are uncertain.
pub fn spring_chain() -> Model {
    let advance = |x: &mut [f64], _, time, length| {
        integrate::<16>(x, time, length, |x, p, _| {
            let force = |spring: usize| {
                let across = |values: &[f64]| values.get(spring + 1).unwrap_or(&0.0) - values[spring];
                p[8 + spring] * (across(&x[..8]) + 0.3 * across(&x[..8]).powi(3)) + 0.8 * across(&x[8..])
            };
            std::array::from_fn(|i| {
                if i < 8 { x[i + 8] } else { (force(i - 8) - if i == 8 { -1.0 } else { force(i - 9) }) / p[i - 8] }
            })
        });
    };
    let start =
        [vec![around(0.0, 0.03); 8], vec![at(0.0); 8], vec![around(1.0, 0.05); 8], vec![around(4.0, 0.2); 8]].concat();
    model("spring chain", (0.05, 12.0), 3, start, advance)
}

pub fn thermostat() -> Model {
    let vertices = vec![
        Vertex { after: None, input: at(0.1) },
        Vertex { after: Some((0, (1.0, 1.1))), input: at(-0.1) },
        Vertex { after: Some((1, (1.0, 1.1))), input: at(0.1) },
    ];
    Model {
        vertices,
        ..model("thermostat (graph)", (0.01, 3.5), 1, vec![(75.0, 76.0)], |x, rate, _, length| {
            x[0] *= (rate * length).exp()
        })
    }
}

/// A car with air drag closes in on a slower one, and eases off either early and gently or late and hard.
fn following() -> Model {
    let advance = |x: &mut [f64], target, time, length| {
        integrate(x, time, length, |[_, _, v], p, _| [*v, p[1], p[0] * (target - v) - 0.002 * v * v])
    };
    let vertices = vec![
        Vertex { after: None, input: at(28.0) },
        Vertex { after: Some((0, (1.0, 2.0))), input: (12.0, 14.0) },
        Vertex { after: Some((0, (2.5, 3.2))), input: (5.0, 7.0) },
    ];
    let start = vec![(0.0, 2.0), (60.0, 64.0), (24.0, 26.0), (0.35, 0.45), (14.5, 15.5)];
    Model {
        vertices,
        watched: ("x0 - x1", |x| x[0] - x[1]),
        ..model("car following (graph)", (0.05, 12.0), 3, start, advance)
    }
}

/// Watches the height after the first bounce.
pub fn ball() -> Model {
    let advance = |x: &mut [f64], _, _, mut left: f64| {
        while left > 0.0 {
            let impact_speed = (x[1] * x[1] + 2.0 * 9.81 * x[0]).sqrt();
            let flight = ((x[1] + impact_speed) / 9.81).min(left);
            (x[0], x[1]) = if flight < left {
                (0.0, x[2] * impact_speed)
            } else {
                ((x[0] + x[1] * flight - 4.905 * flight * flight).max(0.0), x[1] - 9.81 * flight)
            };
            left -= flight;
        }
    };
    Model {
        is_smooth: false,
        from: 1.5,
        ..model("bouncing ball", (0.02, 6.0), 2, vec![(9.5, 10.5), (-0.5, 0.5), (0.72, 0.78)], advance)
    }
}

/// A PI controller whose actuator saturates, so that its integrator winds up.
fn windup() -> Model {
    let advance = |x: &mut [f64], target: f64, time, length| {
        let demand = |y: f64, sum: f64| (3.0 * (target - y) + 2.0 * sum).clamp(-1.5, 1.5);
        integrate(x, time, length, |[y, _, sum], p, _| [(p[0] * demand(*y, *sum) - y) / p[1], 0.0, target - y]);
        x[1] = demand(x[0], x[2]);
    };
    let vertices =
        vec![Vertex { after: None, input: (-0.6, -0.4) }, Vertex { after: Some((0, (1.0, 2.0))), input: (0.9, 1.1) }];
    Model {
        is_smooth: false,
        vertices,
        ..model(
            "wind-up (saturation, graph)",
            (0.05, 10.0),
            2,
            vec![at(0.0), at(0.0), at(0.0), (0.9, 1.1), (1.8, 2.2)],
            advance,
        )
    }
}

/// A relay with hysteresis heats a room through a slow radiator. The relay's state is a variable.
pub fn relay() -> Model {
    let advance = |x: &mut [f64], _, time, length: f64| {
        let steps = (length / 0.005 - 1e-9).ceil();
        for _ in 0..steps as usize {
            integrate(x, time, length / steps, |[room, on, heat], p, _| {
                [heat - 0.3 * (room - p[1]), 0.0, (p[0] * on - heat) / 0.6]
            });
            x[1] = if x[0] > 21.0 {
                0.0
            } else if x[0] < 19.0 {
                1.0
            } else {
                x[1]
            };
        }
    };
    Model {
        is_smooth: false,
        ..model(
            "relay (discrete output)",
            (0.05, 10.0),
            2,
            vec![(17.0, 18.0), at(1.0), at(0.0), (6.0, 7.0), (9.0, 11.0)],
            advance,
        )
    }
}

/// A fan trips for good once it is too hot, which happens in about 1 of 2,000 executions.
pub fn trip() -> Model {
    let advance = |x: &mut [f64], _, time, length| {
        integrate(x, time, length, |[heat, tripped], p, _| [p[0] * p[1] - (p[2] - 0.4 * tripped) * (heat - p[3]), 0.0]);
        x[1] = x[1].max(f64::from(x[0] > 1.4));
    };
    Model {
        is_smooth: false,
        ..model(
            "trip in a corner (jump)",
            (0.05, 8.0),
            1,
            vec![at(0.0), at(0.0), (0.9, 1.1), (0.9, 1.1), (0.9, 1.1), (-0.1, 0.1)],
            advance,
        )
    }
}
