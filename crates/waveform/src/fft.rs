//! Transforms in place, unscaled both ways.

use std::cell::RefCell;

use num_complex::Complex64;
use subpulse_compress::{Dft, Scratch};

thread_local! {
    /// Planning takes longer than a transform, and a radar's pulses all ask for one length.
    static LAST: RefCell<(Option<Dft<f64>>, Scratch<f64>)> = RefCell::default();
}

pub(crate) fn forward(values: &mut [Complex64]) {
    LAST.with_borrow_mut(|(last, scratch)| {
        let known = last.take().filter(|dft| dft.length() == values.len());
        let dft = known
            .unwrap_or_else(|| Dft::new(values.len()).expect("pulses are bounded, and not empty"));
        dft.rows(values, scratch).expect("it has the values' length");
        *last = Some(dft);
    });
}

pub(crate) fn inverse(values: &mut [Complex64]) {
    values[1..].reverse();
    forward(values);
}
