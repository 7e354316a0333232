//! Where one scenario's verification stands, as a line of text.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::base::words;
use crate::run::{Host, Outlook, Stage};
use crate::scenario::Scenario;

/// The runs from which their pace is judged.
const PACED_AFTER: usize = 5;

pub(super) struct Tracker {
    name: String,
    jobs: usize,
    /// The scenarios that share those jobs.
    unfinished: Arc<AtomicUsize>,
    started: Instant,
    runs: AtomicUsize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    stage: Stage,
    /// With the runs that had been made by then.
    outlook: Option<(Outlook, usize)>,
    /// The age and the runs at which learning began. Probes run one at a time, and say little about the pace.
    paced_from: Option<(Duration, usize)>,
    requirements: Vec<Watched>,
}

struct Watched {
    name: String,
    unit: Option<String>,
    /// The worst margin, and that as a share of the spread.
    worst: Option<(f64, f64)>,
}

/// A time as people say it.
pub(super) fn span(time: Duration) -> String {
    match time.as_secs_f64().round() as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..6000 => format!("{} min", (seconds + 30) / 60),
        seconds => format!("{:.1} h", seconds as f64 / 3600.0),
    }
}

impl Tracker {
    pub fn new(name: &str, jobs: usize, unfinished: Arc<AtomicUsize>) -> Self {
        let (runs, state) = Default::default();
        Self { name: name.into(), jobs, unfinished, started: Instant::now(), runs, state }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Learns what to call the margins.
    pub fn watch(&self, scenario: &Scenario) {
        let watched = |own: &crate::requirement::Requirement| Watched {
            name: own.statement.name.clone(),
            unit: scenario.margin_unit(own),
            worst: None,
        };
        self.state().requirements = scenario.problem.requirements.iter().map(watched).collect();
    }

    pub fn age(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn line(&self) -> String {
        format!("{}: {}", self.name, self.state().text(self.runs.load(Ordering::Relaxed), self.age()))
    }
}

impl State {
    fn text(&self, runs: usize, age: Duration) -> String {
        let stage = self.stage.words();
        let work = if runs > 0 { format!("{} in {}", words::count(runs, "run"), span(age)) } else { span(age) };
        let parts = [Some(format!("{stage}, {work}")), self.time_left(runs, age), self.closest()];
        parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
    }

    /// Nothing once the runs have passed what was expected.
    fn time_left(&self, runs: usize, age: Duration) -> Option<String> {
        let ((outlook, then), (since, before)) = self.outlook.zip(self.paced_from)?;
        let (word, expected) = match outlook {
            Outlook::About(runs) => ("about", runs),
            Outlook::AtLeast(runs) => ("at least", runs),
            Outlook::AtMost(runs) => ("up to", runs),
        };
        let left = then.saturating_add(expected).checked_sub(runs).filter(|_| runs >= before + PACED_AFTER)?;
        let seconds = age.saturating_sub(since).as_secs_f64() * left as f64 / (runs - before) as f64;
        let time = Duration::try_from_secs_f64(seconds).ok().filter(|time| time.as_secs() > 0)?;
        Some(format!("{word} {} left", span(time)))
    }

    /// Margins have units of their own, so the least beside its spread counts as the worst.
    fn closest(&self) -> Option<String> {
        let measured = self.requirements.iter().filter_map(|own| Some((own, own.worst?)));
        let (Watched { name, unit, .. }, (margin, _)) = measured.min_by(|a, b| a.1.1.total_cmp(&b.1.1))?;
        Some(format!("worst margin {} (`{name}`)", words::quantity(margin, unit.as_deref())))
    }
}

impl Host for Tracker {
    /// One core each while scenarios wait, and more as the last ones finish.
    fn lanes(&self) -> usize {
        self.jobs.div_ceil(self.unfinished.load(Ordering::Relaxed).max(1))
    }

    fn stage(&self, stage: Stage) {
        let mut state = self.state();
        state.stage = stage;
        if stage == Stage::Learning {
            state.paced_from.get_or_insert((self.age(), self.runs.load(Ordering::Relaxed)));
        }
    }

    fn expect(&self, outlook: Outlook) {
        self.state().outlook = Some((outlook, self.runs.load(Ordering::Relaxed)));
    }

    fn simulated(&self) {
        self.runs.fetch_add(1, Ordering::Relaxed);
    }

    fn found(&self, requirement: usize, margin: f64, share: f64) {
        self.state().requirements.get_mut(requirement).into_iter().for_each(|own| own.worst = Some((margin, share)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace_and_is_dropped_once_it_is_passed() {
        let watched = |name: &str, worst| Watched { name: name.into(), unit: Some("m".into()), worst: Some(worst) };
        let state = State {
            stage: Stage::Validating,
            outlook: Some((Outlook::About(500), 293)),
            paced_from: Some((Duration::from_secs(10), 93)),
            requirements: vec![watched("small", (0.1, 3.0)), watched("close", (7.0, 0.2))],
        };
        // 400 runs took 200 s, and 300 are left.
        assert_eq!(
            state.text(493, Duration::from_secs(210)),
            "validating, 493 runs in 4 min; about 3 min left; worst margin 7 m (`close`)"
        );
        assert_eq!(
            state.text(1128, Duration::from_secs(50)),
            "validating, 1128 runs in 50 s; worst margin 7 m (`close`)"
        );
        assert_eq!(
            State { stage: Stage::Compiling, ..State::default() }.text(0, Duration::from_secs(3)),
            "compiling the FMU, 3 s"
        );
    }
}
