//! Judges a whole run by a requirement that looks at more than one instant.

use super::temporal::{Monitor, Stance, Story, robustness_depth};
use super::{Depth, Expr, Kind, Requirement, Undefined};

/// By how much windows are tightened to see how near a run comes in time, and how much each such margin counts.
const STRICTER: [(f64, f64); 4] = [(1.0, 1.0), (1.2, 0.03), (1.6, 0.02), (2.5, 0.01)];
/// No guiding margin counts for more than so many times its comparison's spread.
const FARTHEST: f64 = 10.0;

impl Requirement {
    /// The robustness at each sample; NaN where it is not judged. `applies` says if a sample is in one of its modes.
    pub fn robustness(&self, monitor: &Monitor<'_>, stance: Stance, applies: &dyn Fn(usize) -> bool) -> Vec<f64> {
        let (kind, condition) = (self.statement.kind, &self.statement.condition);
        let (stance, sign) = if kind == Kind::Never { (stance.negated(), -1.0) } else { (stance, 1.0) };
        let mut values = monitor.robustness(condition, stance);
        for (sample, value) in values.iter_mut().enumerate() {
            *value = if applies(sample) && (sample == 0 || kind != Kind::Holds) { sign * *value } else { f64::NAN };
        }
        values
    }

    /// The worst sample and its depth.
    pub fn judge(&self, monitor: &Monitor<'_>, applies: &dyn Fn(usize) -> bool) -> Result<(usize, Depth), Undefined> {
        let worst = |values: &[f64]| {
            let known = values.iter().copied().enumerate().filter(|(_, value)| !value.is_nan());
            known.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY))
        };
        let (sample, least) = worst(&self.robustness(monitor, Stance::JUDGING, applies));
        if least > 0.0 {
            return Ok((sample, robustness_depth(least)));
        }
        match worst(&self.robustness(monitor, Stance::LENIENT, applies)) {
            (sample, least) if least < 0.0 => Ok((sample, robustness_depth(least))),
            _ => Err(Undefined(sample)),
        }
    }

    /// A margin for a search to follow, from a `monitor` that is guiding. It also falls as a trigger nears, and as a
    /// response comes later.
    pub fn guide(&self, monitor: &Monitor<'_>, applies: &dyn Fn(usize) -> bool) -> f64 {
        let least = |strictness| {
            let values = self.robustness(monitor, Stance::LENIENT.stricter(strictness), applies);
            values.into_iter().fold(FARTHEST, f64::min).max(-FARTHEST)
        };
        // The outermost window of `holds` says what is asked, and not how soon.
        let condition = &self.statement.condition;
        let has_deadlines = match self.statement.kind {
            Kind::Holds => condition
                .any(&mut |part| matches!(part, Expr::Temporal(_)) && part.parts().into_iter().any(Expr::is_temporal)),
            _ => condition.is_temporal(),
        };
        let tries = if has_deadlines { STRICTER.len() } else { 1 };
        STRICTER.iter().take(tries).map(|&(strictness, weight)| weight * least(strictness)).sum()
    }

    /// Why a run breaks it. `name` gives the text of a part.
    pub fn story(
        &self,
        monitor: &Monitor<'_>,
        applies: &dyn Fn(usize) -> bool,
        name: &dyn Fn(&Expr) -> String,
    ) -> Option<Story> {
        let (sample, _) = self.judge(monitor, applies).ok().filter(|(_, depth)| depth.inside)?;
        Some(Story::of(monitor, &self.statement.condition, self.statement.kind != Kind::Never, sample, name))
    }
}
