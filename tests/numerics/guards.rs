//! Guards, cycles and resets through the library.

use fmureach::{
    Entry, Execution, Failure, Graph, Obstacle, Outcome, Problem, ProblemBuilder, Switch, Trace, Verdict, VerifyError,
    verify,
};

use crate::settings;

/// `x' = 0.1 x` in `on` and `hot`, and `x' = -0.1 x` in `off`.
fn room(horizon: f64, switches: impl IntoIterator<Item = Switch>) -> ProblemBuilder {
    let graph = Graph::with_switches([("on", "on"), ("off", "off"), ("hot", "on")], &["on"], switches).unwrap();
    let builder = Problem::builder(0.1, horizon).variables(["x"]).initial("x_start", 75.0..=76.0);
    builder.mode_with("on", [("rate", 0.1)]).mode_with("off", [("rate", -0.1)]).graph(graph)
}

fn heat(execution: &Execution) -> Result<Trace, Failure> {
    Ok(execution.trace(1, vec![execution.initial[0]], |x, step| x[0] *= (step.inputs[0] * step.length).exp()))
}

fn outcome(problem: ProblemBuilder, always: &str, seed: u64) -> Outcome {
    verify(&problem.always("r", always).build().unwrap(), &heat, &settings(|own| own.seed = seed)).unwrap()
}

fn timer(horizon: f64) -> ProblemBuilder {
    room(horizon, [Switch::after("on", "off", 1.0..=1.1), Switch::after("off", "on", 1.0..=1.1)])
}

#[test]
fn a_cycle_fails_at_18_seconds_and_not_at_17_and_a_half() {
    let safe = outcome(timer(17.5), "x <= 91", 0);
    assert_eq!(safe.verdict, Verdict::Safe, "{:?}", safe.requirements[0].advice);
    assert!((safe.requirements[0].margin.observed.unwrap() - (91.0 - 76.0 * 0.18_f64.exp())).abs() < 1e-9);
    let broken = outcome(timer(18.0), "x <= 91", 0);
    assert_eq!(broken.verdict, Verdict::Unsafe);
    assert_eq!(broken.requirements[0].worst.as_ref().unwrap().execution.visits.len(), 17);
}

#[test]
fn each_visit_has_a_dwell_of_its_own() {
    // Only a long first heating, followed by a short second one, is in `off` at both times.
    let switches = [Switch::after("on", "off", 1.0..=2.0), Switch::after("off", "on", 0.5)];
    let problem = room(6.0, switches).variables(["is_off"]);
    let model = |execution: &Execution| Ok(execution.trace(2, vec![0.0; 2], |x, step| x[1] = step.mode as f64));
    let both = "not (eventually[2.45, 2.55](is_off > 0.5 and time > 2.49) and eventually[3.5, 3.6](is_off > 0.5))";
    let outcome = verify(&problem.holds("r", both).build().unwrap(), &model, &settings(|_| ())).unwrap();
    assert_eq!(outcome.verdict, Verdict::Unsafe);
    let visits = &outcome.requirements[0].worst.as_ref().unwrap().execution.visits;
    assert!(visits[0].dwell > 1.9 && visits[2].dwell < 1.2, "{visits:?}");
}

#[test]
fn the_tubes_hold_the_exact_set_and_little_more() {
    let switches = [Switch::when("on", "off", "x >= up"), Switch::when("off", "hot", "x <= 75")];
    let outcome = outcome(room(3.0, switches).uncertain("up", 85.0..=86.0), "x < 87", 0);
    assert_eq!(outcome.verdict, Verdict::Safe);
    let tube = &outcome.tubes[0];
    let longest = 10.0 * (86.0_f64 / 75.0).ln();
    assert!((longest..1.02 * longest).contains(&tube.stay(tube.rows() - 1).hi));
    for (row, bounds) in tube.variable(0).iter().enumerate() {
        let stay = tube.stay(row);
        let (low, high) = (75.0 * (stay.lo / 10.0).exp(), (76.0 * (stay.hi / 10.0).exp()).min(86.0));
        assert!(bounds.lo <= low && high <= bounds.hi, "{bounds} in row {row}");
        assert!(bounds.width() < 1.25 * (high - low) || stay.hi > 1.1, "{bounds} in row {row}");
    }
}

#[test]
fn an_edge_that_a_thousandth_of_the_runs_take_is_found() {
    let smooth = "abs(a - 0.37) < 0.016 and abs(b - 0.61) < 0.016";
    let flat = "(floor(40 * a) == 13) * (floor(25 * b) == 7) > 0.5";
    for (guard, seed) in [smooth, flat].into_iter().flat_map(|guard| (0..3).map(move |seed| (guard, seed))) {
        let problem = room(2.0, [Switch::after("on", "off", 1.0), Switch::when("on", "hot", guard)]);
        let outcome = outcome(problem.uncertain("a", 0.0..=1.0).uncertain("b", 0.0..=1.0), "x < 90", seed);
        assert_eq!(outcome.verdict, Verdict::Unsafe, "{guard}");
    }
}

#[test]
fn shares_are_those_of_the_box_and_an_edge_that_no_run_takes_is_warned_of() {
    let switches =
        [Switch::when("on", "off", "t >= 1 and x > 75.75 * exp(t / 10)"), Switch::when("on", "hot", "x > 200")];
    let outcome = outcome(room(2.0, switches), "x < 99", 0);
    let edges = outcome.coverage.unwrap().edges;
    assert!((edges[0].share - 0.25).abs() < 0.06 && edges[1].runs == 0, "{edges:?}");
    assert!(
        outcome.verdict == Verdict::Safe && outcome.warnings.iter().any(|own| own.contains("no run took `on → hot`"))
    );
}

#[test]
fn guards_that_fire_together_are_each_followed() {
    for other in ["x >= 80", "x > 80", "log(x) > log(80)"] {
        let problem = room(3.0, [Switch::when("on", "off", "x >= 80"), Switch::when("on", "hot", other)]);
        assert_eq!(outcome(problem, "x < 90", 0).verdict, Verdict::Unsafe, "{other}");
    }
    let later = room(3.0, [Switch::when("on", "off", "x >= 80"), Switch::when("on", "hot", "x >= 80.01")]);
    assert_eq!(outcome(later, "x < 90", 0).verdict, Verdict::Safe);
}

#[test]
fn a_reset_reads_the_values_before_the_switch_and_an_input_lasts_for_one_visit() {
    let switches =
        [Switch::after("on", "off", 1.0).set("x", "2 * x").set("rate", "x / 760"), Switch::after("off", "hot", 1.0)];
    let margin = outcome(room(3.0, switches), "x < 300", 0).requirements[0].margin.observed.unwrap();
    let exact = 152.0 * (0.2 + 0.1 * 0.1_f64.exp()).exp();
    assert!((300.0 - margin - exact).abs() < 1e-9, "{margin}");
}

#[test]
fn more_visits_than_can_be_searched_are_never_safe() {
    let quick = [Switch::after("on", "off", 0.01..=0.011), Switch::after("off", "on", 0.01..=0.011)];
    let settings = settings(|own| own.max_simulations = Some(1_500));
    let outcome = verify(&room(10.5, quick).always("r", "x < 999").build().unwrap(), &heat, &settings).unwrap();
    assert_eq!(outcome.verdict, Verdict::Unknown);
}

#[test]
fn what_knows_nothing_of_guards_says_so() {
    let problem = timer(3.0).state("x", "x_start").always("r", "x < 99").build().unwrap();
    let blind = |execution: &Execution| Ok(Trace::from_rows(1, &vec![0.0; execution.samples()]));
    let failed = verify(&problem, &blind, &settings(|_| ())).unwrap().failure.unwrap();
    assert!(failed.failure.message.contains("has not followed the guards"));
    let restarted = verify(&problem, &heat, &settings(|own| own.entry = Entry::Restart));
    assert_eq!(restarted.unwrap_err(), VerifyError::NeedsTimedGraph);
    let graph = Graph::with_switches([("a", "a")], &[], [Switch::when("a", "a", "x > 1")]).unwrap();
    assert_eq!(graph.simulated_by(&graph, str::to_owned, None).unwrap_err().obstacle, Obstacle::Guarded);
}
