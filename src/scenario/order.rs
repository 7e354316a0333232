//! Puts connections in an order in which each output is current when it is read. The order of the lines plays no part.

use super::models::Found;
use super::tree::Span;
use crate::base::error::InputError;
use crate::fmi::Equations;
use crate::simulate::system::Turn;

pub(super) struct Connection<'a> {
    pub from: Found<'a>,
    pub to: Found<'a>,
    pub turn: Turn,
    pub span: Span,
}

/// The indices of connections in each order, and the groups of models.
pub(super) struct Order {
    pub running: Vec<usize>,
    pub initial: Vec<usize>,
    pub groups: Vec<Vec<usize>>,
}

impl Connection<'_> {
    /// Whether this one's output depends at once on the input that `other` sets; `None` if its FMU does not say.
    fn feeds_on(&self, other: &Self, equations: Equations) -> Option<bool> {
        let (from, to) = (&self.from, &other.to);
        if from.port.model != to.port.model || (from.port.is_part_of(&to.port) && !from.port.is_same(&to.port)) {
            return Some(false);
        }
        from.description.depends(from.variable, to.variable, equations)
    }
}

/// The models in groups that feed themselves in a loop, each group after those that feed it.
fn groups(models: usize, connections: &[Connection<'_>]) -> Vec<Vec<usize>> {
    let mut feeds: Vec<Vec<bool>> = (0..models).map(|from| (0..models).map(|to| from == to).collect()).collect();
    for connection in connections.iter().filter(|connection| connection.turn != Turn::Delayed) {
        feeds[connection.from.port.model][connection.to.port.model] = true;
    }
    for through in 0..models {
        let onward = feeds[through].clone();
        for row in feeds.iter_mut().filter(|row| row[through]) {
            row.iter_mut().zip(&onward).for_each(|(feeds, more)| *feeds |= more);
        }
    }
    let group = |model: usize| (0..models).filter(|&other| feeds[model][other] && feeds[other][model]).collect();
    let mut groups: Vec<Vec<_>> = (0..models).map(group).collect();
    // A model is fed by more models than any that feeds it from outside its group.
    groups.sort_by_key(|group| (feeds.iter().filter(|row| row[group[0]]).count(), group[0]));
    groups.dedup();
    groups
}

/// Also marks the connections that had to be taken on a guess. A declared feed-through loop is refused.
pub(super) fn of(models: usize, connections: &mut [Connection<'_>]) -> Result<Order, InputError> {
    let groups = groups(models, connections);
    let group_of = |found: &Found<'_>| groups.iter().position(|group| group.contains(&found.port.model));
    // Following the models as well costs nothing, and is right even where an FMU hides a feed-through.
    let stages: Vec<_> = connections.iter().map(|own| (group_of(&own.from), group_of(&own.to))).collect();
    let mut all: Vec<_> = (0..connections.len()).collect();
    all.sort_by_key(|&index| (stages[index], &connections[index].to.port.name));
    let (delayed, undelayed): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|&index| connections[index].turn == Turn::Delayed);

    let mut orders = [delayed, Vec::new()];
    for (order, equations) in orders.iter_mut().zip([Equations::Running, Equations::Initial]) {
        let row = |this: &Connection<'_>| connections.iter().map(|other| this.feeds_on(other, equations)).collect();
        let feeds: Vec<Vec<_>> = connections.iter().map(row).collect();
        for stage in undelayed.chunk_by(|&a, &b| stages[a] == stages[b]) {
            let mut waiting = stage.to_vec();
            while !waiting.is_empty() {
                let ready = |assumed: bool| {
                    waiting.iter().position(|&this| waiting.iter().all(|&other| !feeds[this][other].unwrap_or(assumed)))
                };
                let next = match (ready(true), ready(false), equations) {
                    (Some(next), ..) => next,
                    // In initialization a loop is gone round until it rests.
                    (None, next, Equations::Initial) => next.unwrap_or(0),
                    (None, Some(next), Equations::Running) => {
                        connections[waiting[next]].turn = Turn::Guessed;
                        next
                    }
                    (None, None, Equations::Running) => return Err(algebraic_loop(connections, &waiting, &feeds)),
                };
                order.push(waiting.remove(next));
            }
        }
    }
    let [running, initial] = orders;
    Ok(Order { running, initial, groups })
}

/// Every one of `waiting` waits for another, so following them must come round.
fn algebraic_loop(connections: &[Connection<'_>], waiting: &[usize], feeds: &[Vec<Option<bool>>]) -> InputError {
    let before = |this: usize| waiting.iter().copied().find(|&other| feeds[this][other] == Some(true)).unwrap_or(this);
    let start = (0..waiting.len()).fold(waiting[0], |this, _| before(this));
    let mut round: Vec<_> =
        std::iter::successors(Some(start), |&this| Some(before(this)).filter(|&next| next != start)).collect();
    round.reverse();
    let mut names: Vec<_> = round
        .iter()
        .flat_map(|&index| [connections[index].from.port.name.as_str(), &connections[index].to.port.name])
        .collect();
    names.push(names[0]);
    names.dedup();
    let Connection { from, to, span, .. } = &connections[start];
    InputError::new(
        format!(
            "the connections form an algebraic loop, in which each output depends at once on the input before it: {}",
            names.join(" -> ")
        ),
        format!(
            "break this feed-through loop with a delay of one step: \"{}\" = {{ from = \"{}\", delay = true }}",
            to.port.name, from.port.name
        ),
    )
    .at(span)
}
