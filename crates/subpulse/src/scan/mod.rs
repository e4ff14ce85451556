//! Where might something be? The scan only nominates, so it may be coarse.

pub(crate) mod columns;
pub(crate) mod exhaustive;
pub(crate) mod foreseen;
pub(crate) mod hits;
mod levels;
mod quiet;
pub(crate) mod scanner;
pub(crate) mod stored;
pub(crate) mod sums;
pub(crate) mod trials;
