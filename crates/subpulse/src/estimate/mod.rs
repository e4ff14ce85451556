//! Which motion fits best, and how sure is its fold?

mod fit;
mod folds;
mod gains;

pub(crate) use self::fit::Fit;
pub(crate) use self::folds::{Resolved, resolve};
pub(crate) use self::gains::resolve_by_gain;
