//! A scene's samples, laid out as a recording of its radar holds them.

use num_complex::Complex32;
use subpulse_radar::{Gate, Radar};

use super::RadarFile;
use crate::error::{Error, Result};
use crate::recording::{MARGIN, interpolate, pulse_position};

/// Samples simulated before each pulse and after its interval, for the interpolator.
const LEAD: usize = MARGIN + 2;

impl RadarFile {
    /// One simulated dwell as a recording holds it. Dwells put end to end are the recording.
    ///
    /// With a gate these are the rows of [`Scene::dwell`](subpulse_scene::Scene::dwell). Without
    /// one they are every sample of the dwell's time, with each pulse at its exact, fractional place.
    pub fn simulate(&self, seed: u64, dwell: u64) -> Result<Vec<Complex32>> {
        let radar = self.radar();
        if !radar.is_continuous() {
            return Ok(self.scene.dwell(seed, dwell)?.into_raw_vec_and_offset().0);
        }
        let wide = with_longest_interval(radar).map_err(|error| {
            let path = self.files.first().cloned().unwrap_or_default();
            Error::content(&path, format!("too large to simulate without a [gate]: {error}"))
        })?;
        let rows = self.surroundings.around(wide)?.dwell(seed, dwell)?;
        let mut stream = Vec::new();
        for (pulse, row) in (radar.first_pulse(dwell)..).zip(rows.rows()) {
            let [exact, next] = [pulse, pulse + 1].map(|pulse| pulse_position(radar, pulse));
            let (start, count) = (stream.len(), (next.round() - exact.round()) as usize);
            stream.resize(start + count, Complex32::ZERO);
            interpolate(
                &row.to_vec()[LEAD - MARGIN..],
                exact.round() - exact,
                &mut stream[start..],
            );
        }
        Ok(stream)
    }
}

fn with_longest_interval(radar: &Radar) -> std::result::Result<Radar, subpulse_radar::Error> {
    let wait = |pulse| pulse_position(radar, pulse + 1) - pulse_position(radar, pulse);
    let longest = (0..radar.pulses_per_dwell() as u64).map(wait).fold(0.0, f64::max);
    let interval = (longest - 1e-6).ceil() as usize;
    let gate =
        Gate::new(interval.saturating_add(2 * LEAD), -(LEAD as f64) / radar.sample_rate_hz())?;
    radar.to_builder().gate(gate).build()
}
