use num_complex::Complex64;

use crate::vector::{add, inner};

/// What whitening has made of the channels: it weighs each, and then shrinks the values along each jammer's.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Response {
    pub(crate) weights: Vec<f64>,
    /// Orthonormal vectors, each with the share of its amplitude that is kept.
    pub(crate) nulls: Vec<(Vec<Complex64>, f64)>,
}

impl Response {
    /// Of channels that are alike, with independent noise.
    pub fn new(channels: usize) -> Self {
        Self { weights: vec![1.0; channels], nulls: Vec::new() }
    }

    #[doc(hidden)]
    pub fn whitened(weights: Vec<f64>, nulls: Vec<(Vec<Complex64>, f64)>) -> Self {
        Self { weights, nulls }
    }

    /// From what the antennas hold to what the whitened channels do.
    #[doc(hidden)]
    pub fn apply(&self, values: &mut [Complex64]) {
        self.weigh(values);
        self.shrink(values, |kept| kept);
    }

    /// Undoes the nulls.
    #[doc(hidden)]
    pub fn restore(&self, values: &mut [Complex64]) {
        self.shrink(values, f64::recip);
    }

    pub(crate) fn apply_adjoint(&self, values: &mut [Complex64]) {
        self.shrink(values, |kept| kept);
        self.weigh(values);
    }

    /// The channels that are not dead.
    #[doc(hidden)]
    pub fn live(&self) -> usize {
        self.weights.iter().filter(|&&weight| weight > 0.0).count()
    }

    fn weigh(&self, values: &mut [Complex64]) {
        values.iter_mut().zip(&self.weights).for_each(|(value, weight)| *value *= weight);
    }

    fn shrink(&self, values: &mut [Complex64], factor: fn(f64) -> f64) {
        for (vector, kept) in &self.nulls {
            add(values, inner(vector, values) * (factor(*kept) - 1.0), vector);
        }
    }
}
