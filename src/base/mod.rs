//! Small things that every part uses, and that know nothing of verification.

pub(crate) mod date;
pub(crate) mod deadline;
pub(crate) mod digest;
pub(crate) mod error;
mod interval;
pub(crate) mod limits;
pub(crate) mod normal;
pub(crate) mod random;
pub(crate) mod scratch;
pub(crate) mod text;
pub(crate) mod words;

pub use interval::Interval;

/// From this size on a number counts as infinite, since sums of its squares may overflow.
pub(crate) const HUGE: f64 = 1e150;

/// Of some peaks, each a time and a height, the times of the three lowest and the three highest.
pub(crate) fn outermost(mut peaks: Vec<(f64, f64)>) -> Vec<f64> {
    const AT_EACH_END: usize = 3;
    peaks.sort_by(|a, b| a.1.total_cmp(&b.1));
    if peaks.len() > 2 * AT_EACH_END {
        peaks.drain(AT_EACH_END..peaks.len() - AT_EACH_END);
    }
    peaks.into_iter().map(|(time, _)| time).collect()
}
