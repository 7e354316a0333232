//! Graphs with many paths.

use fmureach::{
    Entry, Execution, Failure, Graph, Outcome, Problem, ProblemBuilder, RiskOver, Settings, Trace, Verdict,
    VerifyError, verify,
};

use crate::settings;

/// `x' = u`.
fn integrator(execution: &Execution) -> Result<Trace, Failure> {
    Ok(execution.trace(1, execution.initial.clone(), |x, step| x[0] += step.inputs[0] * step.length))
}

fn together(seed: u64) -> Settings {
    settings(|settings| (settings.risk_over, settings.seed) = (RiskOver::Scenario, seed))
}

fn with_modes(horizon: f64, graph: Graph) -> ProblemBuilder {
    Problem::builder(0.1, horizon)
        .variables(["x"])
        .initial("x_start", 0.0..=1.0)
        .mode_with("rest", [("u", 0.0)])
        .mode_with("up", [("u", 0.5..=1.0)])
        .mode_with("down", [("u", -1.0)])
        .graph(graph)
}

/// After each rest `x` goes up or down for 0.5 to 1 s. So it ends between `-count` and `count + 1`.
fn diamonds(count: usize) -> ProblemBuilder {
    let (mut vertices, mut edges) = (vec![("rest0".to_owned(), "rest")], Vec::new());
    for index in 0..count {
        vertices.push((format!("rest{}", index + 1), "rest"));
        for mode in ["up", "down"] {
            vertices.push((format!("{mode}{index}"), mode));
            edges.push((format!("rest{index}"), format!("{mode}{index}"), 0.1..=0.2));
            edges.push((format!("{mode}{index}"), format!("rest{}", index + 1), 0.5..=1.0));
        }
    }
    with_modes(1.2 * count as f64 + 0.5, Graph::new(vertices, edges).unwrap()).allow_many_paths()
}

fn below(builder: ProblemBuilder, limit: f64, settings: &Settings) -> Outcome {
    verify(&builder.always("limit", &format!("x < {limit}")).build().unwrap(), &integrator, settings).unwrap()
}

#[test]
fn eight_branches_are_safe_in_few_runs_with_a_tube_for_each_vertex() {
    let outcome = below(diamonds(8), 10.5, &together(0));
    assert_eq!((outcome.verdict, outcome.guarantee.over, outcome.tubes.len()), (Verdict::Safe, RiskOver::Scenario, 25));
    assert!(outcome.simulations <= 10_000, "{}", outcome.simulations);
    assert!((outcome.requirements[0].margin.observed.unwrap() - 1.5).abs() < 1e-9);
    for index in 0..=8 {
        let tube = outcome.tubes.iter().find(|tube| tube.vertex() == format!("rest{index}")).unwrap();
        let (row, reach) = (tube.variable(0)[0], f64::from(index));
        assert!(row.lo <= -reach && row.hi >= reach + 1.0 && row.width() < 1.5 * (2.0 * reach + 1.0), "{index}: {row}");
    }
}

#[test]
fn a_counterexample_that_most_runs_show_takes_few_runs_by_default() {
    let outcome = below(diamonds(8), 1.0, &Settings::default());
    assert!(outcome.verdict == Verdict::Unsafe && outcome.simulations <= 500, "{}", outcome.simulations);
}

#[test]
fn one_corner_of_one_of_a_million_paths_is_found() {
    let problem = diamonds(20).always("limit", "abs(x - 0.2) < 20.7").build().unwrap();
    assert_eq!(verify(&problem, &integrator, &Settings::default()).unwrap_err(), VerifyError::TooManyPaths);
    assert_eq!(verify(&problem, &integrator, &together(0)).unwrap().verdict, Verdict::Unsafe);
    let huge = diamonds(200).always("limit", "x < 0").build().unwrap();
    assert_eq!(verify(&huge, &integrator, &together(0)).unwrap_err(), VerifyError::TooLargeToJoin);
    let restarting = settings(|settings| (settings.risk_over, settings.entry) = (RiskOver::Scenario, Entry::Restart));
    assert_eq!(verify(&problem, &integrator, &restarting).unwrap_err(), VerifyError::NeedsPaths);
}

/// One run in 65,536 gets to the top, and only if it hurries is it there for long enough: `x` reaches 1 + 2.4.
#[test]
fn an_edge_that_random_runs_never_take_is_searched() {
    let rung = |index: usize| format!("rung{index}");
    let vertices = (0..16).map(|index| (rung(index), "rest")).chain([("off".into(), "down"), (rung(16), "up")]);
    let edges = (0..16).flat_map(|index| [rung(index + 1), "off".into()].map(|to| (rung(index), to, 0.1..=0.4)));
    let ladder = with_modes(4.0, Graph::new(vertices, edges).unwrap());
    for seed in 0..3 {
        assert_eq!(below(ladder.clone(), 3.38, &together(seed)).verdict, Verdict::Unsafe);
    }
    assert_eq!(below(ladder, 4.0, &together(0)).verdict, Verdict::Safe);
}

/// No branch by itself hints at the one sequence that opens the lock.
#[test]
fn one_path_in_256_that_acts_in_a_way_of_its_own_is_found() {
    let lock = |execution: &Execution| -> Result<Trace, Failure> {
        let turns = execution.visits.iter().skip(1).step_by(2).map(|visit| visit.mode);
        let opens = |time: f64| time > 9.8 && turns.clone().eq([1, 2, 2, 1, 2, 1, 1, 2]);
        Ok(execution.trace(1, execution.initial.clone(), |x, step| x[0] += f64::from(opens(step.time))))
    };
    let problem = diamonds(8).always("shut", "x < 2.5").build().unwrap();
    for seed in 0..3 {
        assert_eq!(verify(&problem, &lock, &together(seed)).unwrap().verdict, Verdict::Unsafe);
    }
}

#[test]
fn a_requirement_over_time_is_judged_on_joined_paths_too() {
    // `x` rises by at most 1.9 in two seconds, of which the rest between two rises takes 0.1.
    for (rise, verdict) in [(1.85, Verdict::Unsafe), (2.6, Verdict::Safe)] {
        let problem = diamonds(3).always("gentle", &format!("x - delay(x, 2) < {rise}")).build().unwrap();
        assert_eq!(verify(&problem, &integrator, &together(0)).unwrap().verdict, verdict);
    }
}

/// The last vertex is reached only if the eight dwells before it sum to at most 5, and `x` rises fastest in the even ones.
/// So it is highest with those at 1 s and the others at 0.25 s: 0.9 + 0.8 + 0.7 + 0.6 + 4 · 0.25 · 0.3.
#[test]
fn time_is_traded_between_dwells_where_the_horizon_is_in_the_way() {
    let rates = [0.9, 0.3, 0.8, 0.3, 0.7, 0.3, 0.6, 0.3, -1.0];
    let name = |index: usize| format!("m{index}");
    let vertices = (0..9).map(|index| (name(index), name(index))).chain([("off".into(), name(0))]);
    let edges = (0..8).flat_map(|index| [name(index + 1), "off".into()].map(|to| (name(index), to, 0.25..=1.0)));
    let builder = Problem::builder(0.25, 5.0).variables(["x"]).initial("x_start", 0.0);
    let builder = (0..9).fold(builder, |builder, index| builder.mode_with(&name(index), [("u", rates[index])]));
    let problem = builder.graph(Graph::new(vertices, edges).unwrap()).always("limit", "x < 3.29").in_modes(["m8"]);
    for seed in 0..5 {
        let outcome = verify(&problem.clone().build().unwrap(), &integrator, &together(seed)).unwrap();
        assert_eq!(outcome.verdict, Verdict::Unsafe, "{:?}", outcome.requirements[0].margin);
    }
}
