//! The separate ways to break a requirement. Whatever breaks one of them breaks the whole.

use super::{Atom, Binary, Expr, Formula, Kind, Over, Requirement, Unary};

/// A formula with more conjunctions than this is opened in one place at a time.
const MOST_TERMS: usize = 64;

impl Requirement {
    /// One for each way; only itself if there is no choice.
    pub fn clauses(&self) -> Vec<Self> {
        if !self.is_temporal {
            return self
                .unsafe_set
                .clauses()
                .into_iter()
                .map(|unsafe_set| Self { unsafe_set, ..self.clone() })
                .collect();
        }
        let with = |condition| {
            let mut own = self.clone();
            own.statement.condition = condition;
            own
        };
        self.statement.condition.clauses(self.statement.kind != Kind::Never).into_iter().map(with).collect()
    }
}

/// Copies of some `parts`, in each of which one part is replaced by one of its `choices`.
fn one_at_a_time<T: Clone>(parts: &[T], choices: impl Fn(usize) -> Vec<T>) -> Vec<Vec<T>> {
    let open = (0..parts.len()).map(|at| (at, choices(at))).filter(|(_, choices)| choices.len() > 1);
    let with = |at: usize, choice| [&parts[..at], &[choice], &parts[at + 1..]].concat();
    let all: Vec<_> = open.flat_map(|(at, choices)| choices.into_iter().map(move |own| with(at, own))).collect();
    if all.is_empty() { vec![parts.to_vec()] } else { all }
}

impl Formula {
    fn clauses(&self) -> Vec<Self> {
        let conjunction = |term: Vec<&Atom>| Self::All(term.into_iter().cloned().map(Self::Atom).collect());
        self.terms(MOST_TERMS).map_or_else(|| self.ways(), |all| all.into_iter().map(conjunction).collect())
    }

    /// At most one for each comparison.
    fn ways(&self) -> Vec<Self> {
        match self {
            Self::Atom(_) => vec![self.clone()],
            Self::Any(parts) => parts.iter().flat_map(Self::ways).collect(),
            Self::All(parts) => one_at_a_time(parts, |at| parts[at].ways()).into_iter().map(Self::All).collect(),
        }
    }
}

impl Expr {
    /// Conditions that must each be `truth` if this one is to be.
    fn clauses(&self, truth: bool) -> Vec<Self> {
        match self {
            Self::Unary(Unary::Not, inner) => {
                inner.clauses(!truth).into_iter().map(|own| Self::unary(Unary::Not, own)).collect()
            }
            Self::Binary(op @ (Binary::And | Binary::Or), a, b) if (*op == Binary::And) == truth => {
                [a.clauses(truth), b.clauses(truth)].concat()
            }
            Self::Binary(op @ (Binary::And | Binary::Or | Binary::Implies), a, b) => {
                let parts = [(**a).clone(), (**b).clone()];
                let choices = |at: usize| parts[at].clauses(truth != (at == 0 && *op == Binary::Implies));
                let join = |own: Vec<Self>| Self::binary(*op, own[0].clone(), own[1].clone());
                one_at_a_time(&parts, choices).into_iter().map(join).collect()
            }
            // The margin of `rise` and `fall` is none of their operand's.
            Self::Temporal(own) if own.op.gives_condition() && !matches!(own.op, Over::Rise | Over::Fall) => {
                let with = |parts| Self::Temporal(Box::new(super::temporal::Temporal { parts, ..(**own).clone() }));
                one_at_a_time(&own.parts, |at| own.parts[at].clauses(truth)).into_iter().map(with).collect()
            }
            _ => vec![self.clone()],
        }
    }
}
