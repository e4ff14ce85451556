//! A pulse at a Doppler shift that moves its spectrum against the receiver's filter.
//!
//! The filter then cuts more from one side of the echo and less from the other. At a quarter of the
//! sample rate, a template at rest that is merely turned can lose a decibel.

use std::sync::Arc;

use subpulse_compress::direct::nearest;
use subpulse_waveform::{Shape, Waveform};

use super::shape::{SIDE, Shifted, Template};

/// Tables lie this many cycles a sample apart. Midway, one sample a chip loses under 0.2 dB.
const STEP: f64 = 0.1;

impl Template {
    /// Lets it make those tables, unless its samples have been through their filter already.
    pub(super) fn with_shifts(
        mut self,
        waveform: &Waveform,
        sample_rate_hz: f64,
        scale: f64,
    ) -> Self {
        let (waveform, tables) = (waveform.clone(), Default::default());
        if !matches!(waveform.shape(), Shape::Sampled { .. }) {
            self.shifted = Some(Arc::new(Shifted { waveform, sample_rate_hz, scale, tables }));
        }
        self
    }

    /// The one to [`render`](Self::render) on a carrier of so many cycles a sample. Only its samples
    /// and their energy differ from this one's.
    #[doc(hidden)]
    #[inline]
    pub fn at_shift(&self, cycles: f64) -> &Self {
        let steps = nearest(cycles / STEP);
        let is_shifted = (1.0..=SIDE as f64).contains(&steps.abs());
        let Some(shifted) = self.shifted.as_ref().filter(|_| is_shifted) else { return self };
        let table = shifted.tables[(steps + SIDE as f64) as usize].get_or_init(|| {
            let Shifted { waveform, sample_rate_hz, scale, .. } = &**shifted;
            let mut table =
                Self::tabulate(waveform, *sample_rate_hz, (*scale, steps * STEP)).ok()?;
            (table.cell, table.moments, table.ridge) = (self.cell, self.moments, self.ridge);
            Some(table)
        });
        table.as_ref().unwrap_or(self)
    }
}

#[cfg(test)]
mod tests {
    use subpulse_compress::direct::{correlate, energy, fill_tone, narrow};
    use subpulse_compress::{Complex32, Complex64};
    use subpulse_waveform::BandLimited;

    use super::*;

    #[test]
    fn an_echo_that_is_shifted_to_the_filters_edge_is_matched() {
        let waveform = Waveform::random_code(40, 1, 40e-6).unwrap();
        let template = Template::new(&waveform, 1e6, 1.0).unwrap().with_shifts(&waveform, 1e6, 1.0);
        let [carrier, model] = &mut [(); 2].map(|()| vec![Complex32::ZERO; template.length(1.0)]);
        for cycles in [-0.349, -0.2, 0.151, 0.249] {
            let pulse = BandLimited::new(&waveform, 1e6, 0.84, cycles * 1e6).unwrap();
            let row: Vec<_> = (0..80).map(|n| narrow(pulse.at(f64::from(n) - 20.4))).collect();
            fill_tone(carrier, Complex64::ONE, cycles);
            let [at_rest, shifted] = [&template, template.at_shift(cycles)].map(|one| {
                let (start, own) = one.render(20.4, 1.0, carrier, model);
                f64::from(correlate(&row, start, model).norm_sqr()) / (own * energy(&row))
            });
            assert!(shifted > 0.955f64.max(at_rest + 0.03), "{cycles}: {at_rest}, {shifted}");
        }
    }
}
