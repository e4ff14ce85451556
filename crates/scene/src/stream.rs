//! A scene's samples, laid out as a recording of its radar holds them.

use ndarray::Array2;
use num_complex::Complex32;
use subpulse_compress::delay::{MARGIN, interpolate};
use subpulse_radar::{Gate, Radar};

use crate::scene::{add_offset, interleaved};
use crate::{Error, Scene};

/// Samples simulated before each pulse and after its interval, for the interpolator.
const LEAD: usize = MARGIN + 2;

impl Scene {
    /// One dwell as a recording holds it. Dwells put end to end are the recording.
    ///
    /// With a gate these are the rows of [`dwell`](Self::dwell). Without one they are every sample
    /// of the dwell's time, with each pulse at its exact, fractional place.
    pub fn recording(&self, seed: u64, dwell: u64) -> Result<Vec<Complex32>, Error> {
        let radar = self.radar();
        if !radar.is_continuous() {
            return Ok(self.dwell(seed, dwell)?.into_raw_vec_and_offset().0);
        }
        let channels = self
            .seen_by(with_longest_interval(radar).map_err(Error::TooLong)?)
            .channels(seed, dwell)?;
        Ok(interleaved(channels.iter().map(|rows| self.joined(rows, dwell)).collect()))
    }

    /// One channel's rows of whole intervals, end to end.
    fn joined(&self, rows: &Array2<Complex32>, dwell: u64) -> Vec<Complex32> {
        let (radar, mut stream) = (self.radar(), Vec::new());
        for (pulse, row) in (radar.first_pulse(dwell)..).zip(rows.rows()) {
            let [exact, next] = [pulse, pulse + 1].map(|pulse| radar.pulse_position(pulse));
            let (start, late) = (stream.len(), exact.round() - exact);
            stream.resize(start + (next.round() - exact.round()) as usize, Complex32::ZERO);
            interpolate(&row.to_vec()[LEAD - MARGIN..], late, &mut stream[start..]);
            add_offset(radar, (pulse, late / radar.sample_rate_hz()), &mut stream[start..]);
        }
        stream
    }
}

fn with_longest_interval(radar: &Radar) -> Result<Radar, subpulse_radar::Error> {
    let wait = |pulse| radar.pulse_position(pulse + 1) - radar.pulse_position(pulse);
    let longest = (0..radar.pulses_per_dwell() as u64).map(wait).fold(0.0, f64::max);
    let interval = (longest - 1e-6).ceil() as usize;
    let gate =
        Gate::new(interval.saturating_add(2 * LEAD), -(LEAD as f64) / radar.sample_rate_hz())?;
    radar.to_builder().offset_hz(0.0).gate(gate).build()
}
