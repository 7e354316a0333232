//! Moves time from one dwell to another.
//!
//! Where the worst visit begins just before the horizon, one dwell can grow only if another shrinks. A search along
//! single axes stops there, however far from the top.

use crate::problem::Space;

/// The time that is traded to measure what a dwell is worth, as a share of what can be.
const TRIAL: f64 = 0.25;

pub(super) struct Trades<'s, 'a> {
    space: &'s Space<'a>,
    point: &'s [f64],
    /// The uncertain dwells before the last visit, and by how much that could begin later.
    axes: Vec<usize>,
    room: f64,
}

/// The axis that gains time, the one that gives it, and how much.
type Trade = (usize, usize, f64);

impl<'s, 'a> Trades<'s, 'a> {
    pub fn at(space: &'s Space<'a>, point: &'s [f64]) -> Self {
        let execution = space.execution(point);
        let earlier = &execution.visits[..execution.visits.len() - 1];
        let is_earlier = |&index: &usize| {
            let (mut other, range) = (point.to_vec(), space.region.axes[index].range);
            other[index] = if point[index] > range.lo { range.lo } else { range.hi };
            space.full_execution(&other).visits.iter().zip(earlier).any(|(other, own)| other.dwell != own.dwell)
        };
        let axes = space.region.uncertain().filter(|(_, axis)| axis.is_time).map(|(index, _)| index).filter(is_earlier);
        let room = space.problem.outline.horizon - earlier.iter().map(|visit| visit.dwell).sum::<f64>();
        Self { space, point, axes: axes.collect(), room }
    }

    /// Trades that compare every dwell with every other, directly or through two of them.
    fn trials(&self) -> Vec<Trade> {
        let range = |axis: usize| self.space.region.axes[axis].range;
        let (spare, wanted) = (|axis| self.point[axis] - range(axis).lo, |axis| range(axis).hi - self.point[axis]);
        let most = |of: &dyn Fn(usize) -> f64| self.axes.iter().copied().max_by(|&a, &b| of(a).total_cmp(&of(b)));
        let (Some(giver), Some(taker)) = (most(&spare), most(&wanted)) else { return Vec::new() };
        let trade = |&axis: &usize| {
            let (to, from) = if axis == taker || wanted(axis) >= spare(axis) { (axis, giver) } else { (taker, axis) };
            let (most, grid) = (wanted(to).min(spare(from)), self.space.region.axes[axis].grid);
            let time = grid.map_or(TRIAL * most, |grid| grid * (TRIAL * most / grid - 1e-6).ceil());
            (time > 1e-9 * range(axis).width()).then_some((to, from, time))
        };
        // The taker comes first, since the others may be measured against it.
        let others = self.axes.iter().filter(|&&axis| axis != taker);
        std::iter::once(&taker).chain(others).filter(|&&axis| axis != giver).filter_map(trade).collect()
    }

    fn set(&self, point: &mut [f64], index: usize, value: f64) {
        let axis = &self.space.region.axes[index];
        point[index] = axis.at(axis.share(value));
    }

    pub fn trial_points(&self) -> Vec<Vec<f64>> {
        let traded = |(to, from, time): Trade| {
            let mut point = self.point.to_vec();
            self.set(&mut point, to, self.point[to] + time);
            self.set(&mut point, from, self.point[from] - time);
            point
        };
        self.trials().into_iter().map(traded).collect()
    }

    /// From what each trial has gained: points that give the time to the dwells that are worth most, or go part of the way.
    pub fn best_points(&self, gains: &[f64]) -> Vec<Vec<f64>> {
        let mut worth: Vec<Option<f64>> = vec![None; self.point.len()];
        for ((to, from, time), gain) in self.trials().into_iter().zip(gains).filter(|(_, gain)| gain.is_finite()) {
            match worth[to] {
                Some(known) => worth[from] = Some(known - gain / time),
                None => worth[to] = Some(*worth[from].get_or_insert(0.0) + gain / time),
            }
        }
        let mut axes: Vec<_> = self.axes.iter().filter_map(|&axis| Some((axis, worth[axis]?))).collect();
        axes.sort_by(|a, b| b.1.total_cmp(&a.1));
        let range = |axis: usize| self.space.region.axes[axis].range;
        let held: f64 = axes.iter().map(|&(axis, _)| self.point[axis] - range(axis).lo).sum();
        let shared = |(mut left, way): (f64, f64)| {
            let mut point = self.point.to_vec();
            for &(axis, _) in &axes {
                let part = left.min(range(axis).width());
                self.set(&mut point, axis, self.point[axis] + way * (range(axis).lo + part - self.point[axis]));
                left -= part;
            }
            point
        };
        let ways = [(held, 1.0), (held + self.room, 1.0), (held, 0.5), (held + self.room, 0.5), (held, 0.2)];
        ways.into_iter().map(shared).collect()
    }
}
