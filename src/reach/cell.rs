//! A cell: part of a path's box, with its runs and what was learned from them.

use super::{Contact, Draft, Tube};

pub(crate) struct Cell {
    pub draft: Draft,
    pub tube: Tube,
    /// How close the tube comes to each requirement's unsafe set.
    pub contacts: Vec<Contact>,
}
