//! A program written against release 0.1.0. It is never edited: if it fails, the library has broken a promise.

use std::error::Error;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};

use fmureach::{
    Discrepancy, Edge, Entry, Execution, ExprError, FailedRun, Failure, Finding, Graph, GraphError, Guarantee,
    Influence, Interval, Margin, Mismatch, Obstacle, Outcome, PathTube, Problem, ProblemBuilder, ProblemError,
    Settings, Simulator, Step, Trace, Verdict, VerifyError, Vertex, Visit, WorstRun, verify,
};

type Outcomes = Result<(), Box<dyn Error + Send + Sync>>;

/// A tank fills at a rate of 1 to 2 for 1 to 2 s, from a level of 0 to 1. So it gets as high as 5.
fn tank() -> ProblemBuilder {
    let graph = Graph::new([("fill", "fill"), ("hold", "hold")], [("fill", "hold", 1.0..=2.0)]).unwrap();
    Problem::builder(0.25, 3.0)
        .variables(["level"])
        .initial("start", 0.0..=1.0)
        .mode_with("fill", [("rate", 1.0..=2.0)])
        .mode("hold")
        .graph(graph)
}

fn fill(execution: &Execution) -> Result<Trace, Failure> {
    Ok(execution.trace(1, execution.initial.clone(), |level: &mut [f64], step: Step<'_>| {
        let Step { mode, inputs, t, time, length, .. } = step;
        assert!(t <= time + 1e-9 && (mode == 0) == (inputs.len() == 1));
        level[0] += inputs.first().unwrap_or(&0.0) * length;
    }))
}

/// The same model, with every method of the trait.
struct Counted(AtomicUsize);

impl Simulator for Counted {
    fn simulate(&self, execution: &Execution) -> Result<Trace, Failure> {
        self.0.fetch_add(1, Ordering::Relaxed);
        let (mut level, mut rows) = (execution.initial[0], Vec::new());
        for (entry, visit) in execution.entries() {
            let Visit { vertex, mode, inputs, dwell, .. } = visit;
            assert!(entry >= execution.start_time && vertex == mode && execution.step > 0.0);
            let rate = inputs.first().unwrap_or(&0.0);
            rows.extend(execution.sample_times(visit).iter().map(|t| level + rate * t));
            level += rate * dwell;
        }
        assert_eq!(rows.len(), execution.samples());
        Ok(Trace::from_rows(1, &rows))
    }

    fn simulate_fresh(&self, execution: &Execution) -> Result<Trace, Failure> {
        self.simulate(execution)
    }

    fn simulate_each(
        &self,
        executions: &[Execution],
        receive: &mut dyn FnMut(Result<Trace, Failure>) -> ControlFlow<()>,
    ) {
        let _ = executions.iter().try_for_each(|execution| receive(self.simulate(execution)));
    }
}

#[test]
fn a_safe_problem_has_margins_tubes_and_a_guarantee() -> Outcomes {
    let problem = tank().never("overflows", "level > 6").in_modes(["fill", "hold"]).build()?;
    let mut settings = Settings::default();
    (settings.seed, settings.risk, settings.confidence, settings.max_simulations) = (7, 0.05, 0.9, Some(50_000));
    let model = Counted(AtomicUsize::new(0));
    let Outcome { verdict, simulations, refinements, guarantee, requirements, tubes, failure, warnings, .. } =
        verify(&problem, &model, &settings)?;
    assert_eq!((verdict, verdict.to_string().as_str()), (Verdict::Safe, "safe"));
    assert_eq!(simulations, model.0.into_inner());
    assert!(refinements < simulations && failure.is_none() && warnings.is_empty());

    let Guarantee { risk, confidence, runs, .. } = guarantee;
    assert!((risk, confidence) == (0.05, 0.9) && 0.95_f64.powi(runs as i32) <= 0.1);

    let Finding { name, verdict, margin: Margin { bound, observed, .. }, influences, advice, .. } = &requirements[0];
    assert_eq!((name.as_str(), *verdict, advice.as_deref()), ("overflows", Verdict::Safe, None));
    assert!((observed.unwrap() - 1.0).abs() < 1e-9 && (0.0..=1.0 + 1e-9).contains(&bound.unwrap()));
    assert!(influences.iter().any(|Influence { name, effect, .. }| name.contains("rate") && *effect > 0.0));

    let tube: &PathTube = tubes.iter().find(|tube| tube.vertex() == "fill" && tube.mode() == "fill").unwrap();
    let row = tube.row_at(0.6);
    assert!(row < tube.rows() && tube.path().contains("fill"));
    assert!(tube.stay(row).contains(0.6) && tube.time(row).contains(0.6));
    assert!(tube.variable(0)[row].covers(Interval::new(0.6, 2.2)));
    Ok(())
}

#[test]
fn each_discrepancy_and_entry_finds_the_counterexample() -> Outcomes {
    let problem = tank().always("fits", "level < 4.9").state("level", "start").build()?;
    for discrepancy in [Discrepancy::Affine, Discrepancy::Global, Discrepancy::Piecewise] {
        for entry in [Entry::Replay, Entry::Restart] {
            let mut settings = Settings::default();
            (settings.discrepancy, settings.entry) = (discrepancy, entry);
            let outcome = verify(&problem, &fill, &settings)?;
            assert_eq!(outcome.verdict, Verdict::Unsafe);
            let WorstRun { execution, time, trace, .. } = outcome.requirements[0].worst.clone().unwrap();
            let trace: Trace = trace.unwrap();
            assert!(time > 1.9 && trace.variables() == 1 && trace.samples() == execution.samples());
            assert!(trace == fill(&execution)? && trace.variable(0).iter().any(|&level| level >= 4.9));
            let stored: Execution = serde_json::from_str(&serde_json::to_string(&execution)?)?;
            assert_eq!(stored.visits, execution.visits);
        }
    }
    let gain = Discrepancy::Global.learn(&[0.0, 1.0], &[vec![0.0], vec![1.0]], &[vec![0.0, 0.0], vec![1.0, 2.0]]);
    assert!((gain.unwrap()[1] - 2.0).abs() < 1e-9);
    Ok(())
}

#[test]
fn errors_keep_their_shapes() -> Outcomes {
    let problem = tank().always("fits", "level < 9").build()?;
    let broken = |_: &Execution| Err(Failure::new("no water").at(0.5));
    let outcome = verify(&problem, &broken, &Settings::default())?;
    let FailedRun { execution, failure: Failure { message, time, log, .. }, .. } = outcome.failure.unwrap();
    assert_eq!((outcome.verdict, message.as_str(), time, log.len()), (Verdict::Error, "no water", Some(0.5), 0));
    assert_eq!(execution.initial.len(), 1);

    let mut settings = Settings::default();
    settings.max_simulations = Some(3);
    assert_eq!(verify(&problem, &fill, &settings)?.verdict, Verdict::Unknown);
    settings.entry = Entry::Restart;
    assert!(matches!(verify(&problem, &fill, &settings), Err(VerifyError::NoState)));
    (settings.entry, settings.risk) = (Entry::Replay, 2.0);
    assert!(matches!(verify(&problem, &fill, &settings), Err(VerifyError::Probability("risk"))));

    assert!(matches!(tank().build(), Err(ProblemError::NoRequirement)));
    assert!(matches!(tank().always("a", "level < 1").in_modes(["x"]).build(), Err(ProblemError::Unknown { .. })));
    let Err(ProblemError::Expression { source: ExprError { span, message, help, .. }, .. }) =
        tank().always("a", "levle < 1").build()
    else {
        panic!("a misspelt name is an error in the expression");
    };
    assert!(span == (0..5) && message.contains("levle") && help.contains("level"));
    let circle = Graph::new([("a", "a"), ("b", "b")], [("a", "b", 1.0), ("b", "a", 1.0)]);
    assert!(matches!(circle, Err(GraphError::Cycle { edge: 1, .. })));
    Ok(())
}

#[test]
fn graphs_compose_and_simulate_one_another() -> Outcomes {
    let switch = |from, to, dwell: Interval| Graph::new([(from, from), (to, to)], [(from, to, dwell)]);
    let (narrow, wide) = (Interval::point(1.0).hull(2.0.into()), Interval { lo: 0.5, hi: 3.0 });
    assert_eq!((narrow.width(), narrow.to_string().as_str()), (1.0, "[1, 2]"));
    let (first, wider) = (switch("on", "off", narrow)?, switch("on", "off", wide)?);

    let both = first.then(&switch("off", "on", wide)?)?.then(&Graph::single("on"))?;
    let modes: Vec<_> = both.vertices().iter().map(|Vertex { mode, .. }| mode.as_str()).collect();
    assert_eq!((modes, both.initial(), both.vertices()[0].name.as_str()), (vec!["on", "off", "on"], vec![0], "on"));
    let Edge { from, to, dwell, .. } = both.edges_from(1).next().unwrap();
    assert_eq!((*from, *to, *dwell, both.edges().len()), (1, 2, wide, 2));
    assert!(both.is_terminal(2) && both.longest_stay(1) == Some(3.0));

    assert!(first.simulated_by(&wider, str::to_owned, None).is_ok_and(|pairs| pairs.contains(&(0, 0))));
    let Err(Mismatch { vertex, candidate, obstacle, .. }) = wider.simulated_by(&first, str::to_owned, Some(9.0)) else {
        panic!("the wider dwell has no match");
    };
    assert!(matches!((vertex, candidate, obstacle), (0, Some(0), Obstacle::Switch { to: 1, .. })));

    let _program: fn() -> ExitCode = fmureach::cli::main;
    Ok(())
}
