//! One pulse's echo, as it leaves the receiver's filter.

use num_complex::{Complex32, Complex64};
use subpulse_compress::direct::turn;
use subpulse_radar::{Arrival, Radar, Waveform};
use subpulse_waveform::BandLimited;

use crate::Error;

/// A pulse is filtered again once its shift has moved by this share of the sampled band.
const SAME_SHIFT: f64 = 2e-3;

/// A pulse that was Doppler-shifted and then filtered. It serves for nearby shifts too.
#[derive(Clone)]
pub(crate) struct FilteredPulse {
    shape: BandLimited,
    doppler_hz: f64,
    width_s: f64,
}

impl FilteredPulse {
    pub(crate) fn new(
        radar: &Radar,
        waveform: &Waveform,
        passband: f64,
        arrival: &Arrival,
    ) -> Result<Self, Error> {
        let doppler_hz = arrival.doppler_hz();
        let shape = BandLimited::new(waveform, radar.sample_rate_hz(), passband, doppler_hz)?;
        Ok(Self { shape, doppler_hz, width_s: waveform.width_s() })
    }

    pub(crate) fn suits(&self, radar: &Radar, arrival: &Arrival) -> bool {
        (arrival.doppler_hz() - self.doppler_hz).abs() <= SAME_SHIFT * radar.sample_rate_hz()
    }

    /// Adds the echo to a row, at `lag`. `arrival` is that of the pulse's middle.
    pub(crate) fn add_echo(
        &self,
        radar: &Radar,
        (arrival, lag): (&Arrival, f64),
        gain: Complex64,
        row: &mut [Complex32],
    ) {
        let rate_hz = radar.sample_rate_hz();
        let half = self.width_s * rate_hz / 2.0;
        let (middle, reach) = (lag + half, (half + BandLimited::TAIL as f64) * arrival.stretch());
        let middle_turns = arrival.turns().fract() - self.doppler_hz * self.width_s / 2.0;
        let end = ((middle + reach) as usize).min(row.len());
        for (n, sample) in row[..end].iter_mut().enumerate().skip((middle - reach) as usize) {
            // When what arrives now was sent, from the pulse's middle.
            let sent_s = (n as f64 - middle) / (arrival.stretch() * rate_hz);
            let shift_hz = arrival.doppler_hz() - self.doppler_hz
                + arrival.doppler_rate_hz_per_s() * sent_s / 2.0;
            let turned = gain * turn(middle_turns + shift_hz * sent_s);
            let value = turned * self.shape.at(half + sent_s * rate_hz);
            *sample += Complex32::new(value.re as f32, value.im as f32);
        }
    }
}
