//! The pages: a scenario's report, its comparison with a baseline, its map and its probabilities, and a suite's
//! index. Each is one file that loads nothing from anywhere.

mod comparison;
mod drawing;
mod graph;
mod grid;
mod guards;
mod index;
mod limits;
mod markup;
mod plot;
mod probability;
mod region;
mod scenario;
mod thin;
mod verified;
mod views;

pub(super) use comparison::Comparison;
pub(super) use drawing::Drawing;
pub(super) use index::index;
pub(super) use probability::probability;
pub(super) use region::region;
pub(super) use scenario::report;
