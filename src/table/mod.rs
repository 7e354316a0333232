//! Reads and writes tables of signals.

mod modelica;
mod read;
mod rows;
mod write;

pub(crate) use read::Sheet;
pub(crate) use rows::split_unit;
pub(crate) use write::{Cells, cell_text, write_series};
