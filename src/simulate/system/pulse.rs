//! Finds a pulse in an expression of time that evenly spaced looks would miss.

use crate::base::Interval;
use crate::requirement::{Expr, Scope};

/// Parts of a span that are looked into.
const MOST_PARTS: usize = 120;

/// A time in the `span` of a visit at which the value lies well outside all that its ends and quarters show, and that
/// value. The visit was entered at `entry`.
pub(super) fn within(expr: &Expr, span: Interval, entry: f64) -> Option<(f64, f64)> {
    let at = |t: f64| expr.value(&Scope { variable: |_| f64::NAN, stay: t, time: entry + t });
    let seen = Interval::around([0.0, 0.25, 0.5, 0.75, 1.0].map(|share| at(span.lo + share * span.width())));
    let usual = seen.widened(0.25 * seen.width() + 1e-3 * seen.magnitude());
    let excess = |range: Interval| (range.hi - usual.hi).max(usual.lo - range.lo);
    let most = |stay: Interval| {
        let time = stay.plus(Interval::point(entry));
        (excess(expr.bound(&Scope { variable: |_| Interval::ALL, stay, time })), stay)
    };
    // The part whose bound sticks out furthest is halved, until none can hold much more than has been found.
    let (mut parts, mut found, mut highest) = (vec![most(span)], None, 0.0);
    for _ in 0..MOST_PARTS {
        let index = (0..parts.len()).min_by(|&a, &b| parts[b].0.total_cmp(&parts[a].0))?;
        let (bound, part) = parts.remove(index);
        if bound <= 1.01 * highest {
            break;
        }
        let (middle, value) = (part.middle(), at(part.middle()));
        if excess(Interval::point(value)) > highest {
            (found, highest) = (Some((middle, value)), excess(Interval::point(value)));
        }
        parts.extend([Interval::new(part.lo, middle), Interval::new(middle, part.hi)].map(most));
    }
    found
}
