//! The paper's experiment on learning: for how many of 1,000 test traces does a learned discrepancy hold?
//!
//!     cargo bench --bench learning
//!
//! Training and test traces start at independent uniform points, as in the paper. Each test trace is
//! paired with the next. A point is one pair, time and variable; an execution holds if all of its pair's points do.

#[allow(dead_code)]
#[path = "accuracy/models.rs"]
mod models;
#[allow(dead_code)]
#[path = "accuracy/truth.rs"]
mod truth;

use fmureach::Discrepancy;
use truth::{Dice, Route};

const TESTS: usize = 1_000;
const TRAINING: [usize; 6] = [3, 5, 11, 21, 40, 64];
const REPEATS: usize = 10;

struct Traces {
    times: Vec<f64>,
    starts: Vec<Vec<f64>>,
    /// By variable, then by trace.
    runs: Vec<Vec<Vec<f64>>>,
}

fn traces(route: &Route<'_>, count: usize, dice: &mut Dice) -> Traces {
    let mut all =
        Traces { times: Vec::new(), starts: Vec::new(), runs: vec![vec![Vec::new(); count]; route.model.variables] };
    for trace in 0..count {
        let point = route.draw(dice);
        all.times.clear();
        route.run(&point, 1, &mut |_, _, time, state| {
            all.times.push(time);
            all.runs.iter_mut().zip(state).for_each(|(runs, value)| runs[trace].push(*value));
        });
        all.starts.push(route.uncertain().into_iter().map(|axis| point[axis]).collect());
    }
    all
}

/// The shares of points and of executions for which a discrepancy from `training` holds.
fn shares(learner: Discrepancy, training: &Traces, tests: &Traces) -> [f64; 2] {
    let mut misses = vec![0; TESTS];
    for (trained, tested) in training.runs.iter().zip(&tests.runs) {
        let gains = learner.learn(&training.times, &training.starts, trained).expect("runs of one length");
        for (one, other) in (0..TESTS).map(|one| (one, (one + 1) % TESTS)) {
            let apart =
                tests.starts[one].iter().zip(&tests.starts[other]).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
            misses[one] += tested[one]
                .iter()
                .zip(&tested[other])
                .zip(&gains)
                .filter(|((a, b), gain)| (*a - *b).abs() > *gain * apart * (1.0 + 1e-9))
                .count();
        }
    }
    let points = TESTS * tests.runs.len() * tests.times.len();
    [
        1.0 - misses.iter().sum::<usize>() as f64 / points as f64,
        misses.iter().filter(|&&misses| misses == 0).count() as f64 / TESTS as f64,
    ]
}

fn main() {
    println!("| model | learner | {} |", TRAINING.map(|count| format!("{count} traces")).join(" | "));
    println!("|---|---|{}", "--:|".repeat(TRAINING.len()));
    for model in models::all().iter().filter(|model| {
        model.vertices.len() == 1
            && ["Van", "Laub", "predator", "bouncing"].iter().any(|name| model.name.starts_with(name))
    }) {
        let (route, mut dice) = (&Route::all(model)[0], Dice(3));
        let tests = traces(route, TESTS, &mut dice);
        for learner in [Discrepancy::Global, Discrepancy::Piecewise] {
            let cells = TRAINING.map(|count| {
                let repeats: Vec<_> =
                    (0..REPEATS).map(|_| shares(learner, &traces(route, count, &mut dice), &tests)).collect();
                [0, 1]
                    .map(|measure| {
                        format!(
                            "{:.2}",
                            100.0 * repeats.iter().map(|shares| shares[measure]).sum::<f64>() / REPEATS as f64
                        )
                    })
                    .join(" / ")
            });
            println!("| {} | {} | {} |", model.name, format!("{learner:?}").to_lowercase(), cells.join(" | "));
        }
    }
}
