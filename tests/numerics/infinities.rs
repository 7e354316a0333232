//! Random requirements on traces with infinities, poles and huge values.

use fmureach::{Discrepancy, Execution, Problem, Verdict, verify};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::settings;

const SIGNALS: [fn(f64, f64) -> f64; 10] = [
    |p, t| p + t,
    |p, t| (p - t).max(0.0),
    |p, t| 1.0 / (p - t).max(0.0),
    |p, t| -1.0 / (t + 0.5 * p - 0.6),
    |p, t| (3.0 * (p + t)).floor(),
    |p, t| if p + t > 1.2 { f64::NEG_INFINITY } else { t },
    |p, t| if p > 0.3 && t > 0.5 { f64::MAX } else { -f64::MAX },
    |p, t| (800.0 * p * t).exp(),
    |_, _| f64::INFINITY,
    |_, _| 0.0,
];

fn value() -> impl Strategy<Value = String> {
    let leaves = prop::sample::select(&["x", "y", "x", "y", "t", "0", "1", "0.5", "1e308"][..]).prop_map(String::from);
    leaves.prop_recursive(3, 8, 2, |inner| {
        let function = prop::sample::select(&["abs", "sqrt", "log", "exp", "sin", "-"][..]);
        let operator = prop::sample::select(&["+", "-", "*", "/", "^"][..]);
        prop_oneof![
            (function, inner.clone()).prop_map(|(function, x)| format!("{function}({x})")),
            (inner.clone(), operator, inner.clone()).prop_map(|(a, operator, b)| format!("({a}) {operator} ({b})")),
            (inner.clone(), inner).prop_map(|(a, b)| format!("max({a}, {b})")),
        ]
    })
}

fn condition() -> impl Strategy<Value = String> {
    let sign = prop::sample::select(&["<", "<=", ">", "==", "!="][..]);
    let comparison = (value(), sign, value()).prop_map(|(a, sign, b)| format!("{a} {sign} {b}"));
    let joint = prop::sample::select(&[" and ", " or "][..]);
    (prop::collection::vec(comparison, 1..4), joint).prop_map(|(parts, joint)| parts.join(joint))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn nothing_panics_and_what_is_safe_holds_at_the_corners(
        condition in condition(),
        signals in prop::array::uniform2(0..SIGNALS.len()),
        discrepancy in prop::sample::select(&[Discrepancy::Affine, Discrepancy::Affine, Discrepancy::Piecewise][..]),
    ) {
        let model = |execution: &Execution| {
            let at = |time| [0, 1].map(|index| SIGNALS[signals[index]](execution.initial[index], time));
            Ok(execution.trace(2, at(0.0).into(), |state, step| state.copy_from_slice(&at(step.time + step.length))))
        };
        let settings = settings(|own| (own.discrepancy, own.risk, own.max_simulations) = (discrepancy, 0.1, Some(2500)));
        let run = |p: [f64; 2], q: [f64; 2]| {
            let builder = Problem::builder(0.125, 1.0).variables(["x", "y"]).initial("p", p[0]..=p[1]).initial("q", q[0]..=q[1]);
            builder.always("a", &condition).build().ok().map(|problem| verify(&problem, &model, &settings).unwrap())
        };
        let Some(outcome) = run([-1.0, 1.0], [-1.0, 1.0]) else { return Ok(()) };
        let bounds = || outcome.tubes.iter().flat_map(|tube| [0, 1].map(|variable| tube.variable(variable))).flatten();
        prop_assert!(bounds().all(|row| row.lo <= row.hi));
        if outcome.verdict == Verdict::Safe {
            for (p, q) in [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)] {
                prop_assert_ne!(run([p, p], [q, q]).map(|corner| corner.verdict), Some(Verdict::Unsafe));
            }
        }
    }
}
