//! Which of the stored runs are one scenario's.

use std::cell::RefCell;
use std::sync::Arc;

use crate::base::digest::Digest;
use crate::report::Hashes;
use crate::simulate::Trace;
use crate::simulate::depot::{Shelf, Store};

pub(super) struct Keeping<'a> {
    store: &'a Arc<Store>,
    hashes: &'a Hashes,
    starts_anew: bool,
    shelves: RefCell<Vec<Arc<Shelf>>>,
}

impl<'a> Keeping<'a> {
    pub fn new(store: &'a Arc<Store>, hashes: &'a Hashes, starts_anew: bool) -> Self {
        Self { store, hashes, starts_anew, shelves: RefCell::default() }
    }

    /// An FMU may depend on more than its files: a compiler, a library, the machine. So stored runs count only if
    /// these `samples`, which have just been made, are what they were then.
    pub fn shelf(&self, samples: &[Trace]) -> Arc<Shelf> {
        let mut scope = Digest::default();
        scope.part(env!("CARGO_PKG_VERSION")).part(env!("FMUREACH_BUILD"));
        scope.part(serde_json::to_vec(&(&self.hashes.fmus, &self.hashes.files)).unwrap_or_default());
        for trace in samples {
            scope.part(bytemuck::cast_slice(trace.values()));
        }
        let shelf = Arc::new(Shelf::new(Arc::clone(self.store), scope.hash(), self.starts_anew));
        self.shelves.borrow_mut().push(Arc::clone(&shelf));
        shelf
    }

    /// For a model that does not repeat itself.
    pub fn forget(&self) {
        self.shelves.borrow().iter().for_each(|shelf| shelf.forget());
    }

    pub fn reused(&self) -> usize {
        self.shelves.borrow().iter().map(|shelf| shelf.reused()).sum()
    }
}
