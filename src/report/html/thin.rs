//! Leaves out the points of a curve that a plot would not show.

use super::plot::Line;
use crate::base::Interval;

/// How far a thinned curve may stray, as shares of the plot's height. The first that is enough is taken.
const TOLERANCES: [f64; 3] = [1e-4, 5e-4, 2e-3];

/// At most about `most` of the points, which go from left to right. No peak is lost.
pub(super) fn thinned(points: &[(f64, f64)], height: f64, most: usize) -> Line {
    let mut tries = TOLERANCES.iter().map(|share| straightened(points, share * height));
    tries.find(|kept| kept.len() <= most).unwrap_or_else(|| extremes(points, points.len().div_ceil(most / 2)))
}

/// Goes on in a straight line for as long as that passes within `tolerance` of the points left out.
fn straightened(points: &[(f64, f64)], tolerance: f64) -> Line {
    let (mut kept, mut slopes) = (Vec::from_iter(points.first().copied()), Interval::ALL);
    for pair in points.windows(2) {
        let (point, mut from) = (pair[1], kept[kept.len() - 1]);
        if !slopes.contains((point.1 - from.1) / (point.0 - from.0)) || point.0 == pair[0].0 {
            kept.extend((from != pair[0]).then_some(pair[0]));
            (from, slopes) = (pair[0], Interval::ALL);
        }
        match point.0 - from.0 {
            0.0 => kept.extend((point != from).then_some(point)),
            run => slopes = slopes.meet(Interval::point((point.1 - from.1) / run).widened(tolerance / run)),
        }
    }
    // A lone point needs a second one to be drawn.
    kept.extend(points.last().filter(|&last| kept.len() == 1 || kept.last() != Some(last)));
    kept
}

/// The ends, and the lowest and highest of each `stride` points.
fn extremes(points: &[(f64, f64)], stride: usize) -> Line {
    let of_chunk = |chunk: &[(f64, f64)]| {
        let by_height = |a: &usize, b: &usize| chunk[*a].1.total_cmp(&chunk[*b].1);
        let [low, high] = [(0..chunk.len()).min_by(by_height), (0..chunk.len()).max_by(by_height)];
        [low.min(high), low.max(high)].map(|index| chunk[index.unwrap_or(0)])
    };
    let inner = points.chunks(stride).flat_map(of_chunk);
    points.first().copied().into_iter().chain(inner).chain(points.last().copied()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn corners_and_jumps_stay_and_straight_stretches_go() {
        let points = [(0.0, 0.0), (1.0, 1.0), (2.0, 2.0), (3.0, 2.0), (3.0, 5.0), (4.0, 5.0), (5.0, 5.0)];
        assert_eq!(thinned(&points, 5.0, 100), [(0.0, 0.0), (2.0, 2.0), (3.0, 2.0), (3.0, 5.0), (5.0, 5.0)]);
    }

    #[test]
    fn a_lone_spike_in_a_long_wave_is_kept() {
        let wave = |at: i32| (f64::from(at), if at == 77_777 { 3.0 } else { f64::from(at).sin() });
        let kept = thinned(&(0..100_000).map(wave).collect::<Line>(), 4.0, 200);
        assert!(kept.len() <= 202 && kept.contains(&(77_777.0, 3.0)));
    }
}
