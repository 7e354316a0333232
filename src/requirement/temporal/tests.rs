use proptest::prelude::*;

use super::*;
use crate::requirement::{Scope, Unary, parse_condition, parse_value};

fn names() -> Vec<String> {
    vec!["x".into(), "y".into()]
}

struct Samples {
    times: Vec<f64>,
    values: [Vec<f64>; 2],
}

impl Samples {
    /// Straight from the definitions. `beyond` stands for anything past the end.
    fn naive(&self, expr: &Expr, at: usize, beyond: f64) -> f64 {
        let (times, length, past_the_end) = (&self.times, self.times.len(), beyond);
        let of = |part: &Expr, at: usize| if at == length { beyond } else { self.naive(part, at, beyond) };
        let not = |part: &Expr, at: usize| -self.naive(part, at, -beyond);
        let value = |part: &Expr| {
            part.value(&Scope { variable: |index: usize| self.values[index][at], stay: 0.0, time: times[at] })
        };
        let own = match expr {
            Expr::Unary(Unary::Not, inner) => return not(inner, at),
            Expr::Binary(Binary::And, a, b) => return of(a, at).min(of(b, at)),
            Expr::Binary(Binary::Or, a, b) => return of(a, at).max(of(b, at)),
            Expr::Binary(Binary::Implies, a, b) => return not(a, at).max(of(b, at)),
            Expr::Binary(_, a, b) => return value(b) - value(a),
            Expr::Temporal(own) => own,
            _ => unreachable!(),
        };
        let (Window { from, to }, first) = (own.window, &own.parts[0]);
        // An operator without an end counts only the instants that the run decides.
        let unseen = if own.op == Over::Always { f64::INFINITY } else { f64::NEG_INFINITY };
        let beyond = if to.is_none() && own.op.looks_ahead() { unseen } else { beyond };
        let of = |part: &Expr, at: usize| if at == length { past_the_end } else { self.naive(part, at, beyond) };
        let sign = if own.op.looks_ahead() { 1.0 } else { -1.0 };
        let is_within = |&other: &usize| {
            let offset = sign * (times[other] - times[at]);
            sign * (other as f64 - at as f64) >= 0.0 && from <= offset && to.is_none_or(|to| offset <= to)
        };
        let mut window: Vec<_> = (0..length).filter(is_within).collect();
        if sign > 0.0 && to.is_some_and(|to| times[at] + to > times[length - 1]) {
            window.push(length);
        } else if window.is_empty() {
            window.extend((0..length).rfind(|&other| times[other] < times[at] + sign * from));
        }
        let (most, least) = (
            |all: Vec<f64>| all.into_iter().fold(f64::NEG_INFINITY, f64::max),
            |all: Vec<f64>| all.into_iter().fold(f64::INFINITY, f64::min),
        );
        let all = || window.iter().map(|&other| of(first, other)).collect();
        match own.op {
            Over::Always | Over::Historically => least(all()),
            Over::Eventually | Over::Once => most(all()),
            Over::Until => {
                let met =
                    |&end: &usize| of(&own.parts[1], end).min(least((at..end).map(|other| of(first, other)).collect()));
                most(window.iter().map(met).collect())
            }
            Over::Rise => f64::INFINITY.copysign(of(first, at).min(if at == 0 { 1.0 } else { not(first, at - 1) })),
            _ => f64::INFINITY.copysign(not(first, at).min(if at == 0 { -1.0 } else { of(first, at - 1) })),
        }
    }

    fn with<T>(&self, work: impl FnOnce(&Monitor<'_>) -> T) -> T {
        work(&Monitor::new(&|index| &self.values[index], &self.times, &self.times))
    }
}

fn formulas() -> impl Strategy<Value = String> {
    let atom = (prop::sample::select(vec!["x <", "y >", "x + y <"]), -3..3)
        .prop_map(|(left, limit)| format!("{left} {limit}.5"));
    let window = prop::option::weighted(0.8, (0..6, 0..9)).prop_map(|window| {
        window.map_or(String::new(), |(from, length)| {
            format!("[{}, {}]", f64::from(from) / 4.0, f64::from(from + length) / 4.0)
        })
    });
    atom.prop_recursive(3, 12, 2, move |inner| {
        let over = prop::sample::select(vec!["always", "eventually", "historically", "once"]);
        prop_oneof![
            3 => (over, window.clone(), inner.clone()).prop_map(|(op, window, part)| format!("{op}{window}({part})")),
            2 => (inner.clone(), window.clone(), inner.clone()).prop_map(|(a, window, b)| format!("({a}) until{window} ({b})")),
            2 => (inner.clone(), prop::sample::select(vec!["and", "or", "implies"]), inner.clone()).prop_map(|(a, op, b)| format!("({a}) {op} ({b})")),
            1 => (prop::sample::select(vec!["not", "rise", "fall"]), inner).prop_map(|(op, part)| format!("{op}({part})")),
        ]
    })
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    /// The steps are uneven, and a step of 0 is a switch.
    #[test]
    fn robustness_is_that_of_the_definitions(text in formulas(), rows in prop::collection::vec((0..4, -3..3, -3..3), 1..14)) {
        let times = rows.iter().scan(0.0, |time, row| Some(std::mem::replace(time, *time + f64::from(row.0) / 4.0))).collect();
        let values = [rows.iter().map(|row| f64::from(row.1)).collect(), rows.iter().map(|row| f64::from(row.2)).collect()];
        let (samples, expr) = (Samples { times, values }, parse_condition(&text, &mut &names()[..]).unwrap());
        for (stance, beyond) in [(Stance::JUDGING, f64::INFINITY), (Stance::SURE, f64::NEG_INFINITY)] {
            let expected: Vec<_> = (0..rows.len()).map(|at| samples.naive(&expr, at, beyond)).collect();
            prop_assert_eq!(samples.with(|monitor| monitor.robustness(&expr, stance)), expected);
        }
        prop_assert_eq!(&parse_condition(&expr.text(&names()), &mut &names()[..]).unwrap(), &expr);
        let story = samples.with(|monitor| Story::of(monitor, &expr, true, 0, &|part| part.text(&names())));
        prop_assert!(story.window.is_none_or(|window| window.lo <= window.hi));
    }
}

#[test]
fn functions_of_the_past_meet_their_closed_forms() {
    let times: Vec<_> = (0..=400).map(|sample| f64::from(sample) / 100.0).collect();
    let samples = Samples { values: [times.iter().map(|time| time * time).collect(), times.clone()], times };
    for (text, at_3) in [
        ("integral(x)", 9.0),
        ("derivative(x)", 5.99),
        ("delay(x, 0.505)", 2.495 * 2.495),
        ("delay(x + 1, 7)", 1.0),
        ("mean[1, 2](x)", 7.0 / 3.0),
        ("mean[0, 10](y)", 1.5),
        ("rms(y)", 3_f64.sqrt()),
        ("integral(y > 1.005)", 1.995),
        ("deviation(y + 1, y, 0.255)", 0.745),
        ("deviation(y - 0.2, y, 0.255)", 0.0),
        ("time_of(x > 2)", 1.42),
        ("time_of(always[0, 1](abs(y - 3) < 0.605))", 2.4),
    ] {
        let value = samples.with(|monitor| monitor.values(&parse_value(text, &mut &names()[..]).unwrap()))[300];
        assert!((value - at_3).abs() < 1e-4, "{text} is {value}");
    }
}

/// A window of half a million samples would take hours if each instant looked at all of it.
#[test]
fn a_million_samples_with_a_wide_window_are_no_trouble() {
    let times: Vec<_> = (0..=1_000_000).map(|sample| f64::from(sample) / 1e5).collect();
    let samples = Samples { values: [times.clone(), times.iter().map(|time| -time).collect()], times };
    let text = "(always[0, 5](x < 9)) until[1, 5] (once[0, 5](mean[0, 5](y) < -1.5))";
    let margin = samples
        .with(|monitor| monitor.robustness(&parse_condition(text, &mut &names()[..]).unwrap(), Stance::JUDGING))[0];
    // The first part has 4 - t, and the second t / 2 - 1.5. They meet at 11 / 3.
    assert!((margin - 1.0 / 3.0).abs() < 1e-4, "{margin}");
}
