//! Every limit on the size of input. `docs/fmus.md` lists them for users.

/// Bytes that one archive or folder may hold once unpacked.
pub(crate) const UNPACKED_BYTES: u64 = 4 << 30;
/// Files and folders in one FMU.
pub(crate) const ENTRIES: usize = 100_000;
/// Bytes of a model description, a build description or a CSV file.
pub(crate) const TEXT_BYTES: u64 = 256 << 20;
/// Bytes of a scenario file.
pub(crate) const SCENARIO_BYTES: u64 = 16 << 20;
/// Nesting of XML elements.
pub(crate) const XML_DEPTH: usize = 256;
/// Variables in a model description.
pub(crate) const VARIABLES: usize = 1_000_000;
/// Elements of all FMI 3 arrays in a model description.
pub(crate) const ARRAY_ELEMENTS: usize = 10_000_000;
/// Nesting of brackets, signs and calls in an expression.
pub(crate) const EXPRESSION_NESTING: usize = 100;
/// Operations that an expression applies one after another, as in a long sum.
pub(crate) const EXPRESSION_DEPTH: usize = 1_000;
/// Parts that the signals in an expression are written out into.
pub(crate) const EXPRESSION_PARTS: usize = 10_000;
/// Paths from an initial vertex to any vertex. Each has a tube of its own.
pub(crate) const PATHS: usize = 10_000;
/// Vertices along one path.
pub(crate) const PATH_LENGTH: usize = 1_000;
/// Switches in one run of a guarded graph.
pub(crate) const SWITCHES: usize = 100_000;
/// Uncertain numbers along one path.
pub(crate) const UNCERTAIN_NUMBERS: usize = 1_000;
/// Steps in one run.
pub(crate) const STEPS: usize = 10_000_000;
/// Values in one run: its samples times its variables.
pub(crate) const RUN_VALUES: usize = 100_000_000;
/// Values that the runs kept for learning may hold together (4 GB).
pub(crate) const LEARNING_VALUES: usize = 500_000_000;
/// Variants that one `[matrix]` makes.
pub(crate) const VARIANTS: usize = 100_000;
