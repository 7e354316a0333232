//! Small things that every part uses, and that know nothing of verification.

pub(crate) mod date;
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
