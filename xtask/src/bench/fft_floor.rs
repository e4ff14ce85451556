//! The time of the peer's transforms alone, in rustfft on one thread, with the data in cache.
//!
//! For each burst that is one slow-time FFT a gate, and for each pulse one forward FFT and one
//! inverse FFT a subpulse. A receiver that needs fewer or cheaper transforms can beat it.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::Result;
use subpulse_compress::{Complex32, Dft, Scratch};
use subpulse_radar::Radar;

use super::stopwatch::median;

const BATCH_SAMPLES: usize = 4096;
const LAP: Duration = Duration::from_millis(20);

pub(super) fn seconds_a_dwell(radar: &Radar, subpulses: usize) -> Result<f64> {
    let gates = radar.gate().samples();
    let row_s = seconds_a_transform(gates)? * (1 + subpulses) as f64;
    let burst_s =
        |pulses: usize| Ok(pulses as f64 * row_s + gates as f64 * seconds_a_transform(pulses)?);
    radar.bursts().iter().map(|burst| burst_s(burst.pulses())).sum()
}

fn seconds_a_transform(length: usize) -> Result<f64> {
    let (dft, mut scratch) = (Dft::new(length)?, Scratch::default());
    let batch = BATCH_SAMPLES.div_ceil(length);
    // Zeros take as long as any other samples, and never overflow.
    let mut samples = vec![Complex32::ZERO; batch * length];
    let lap = |_| {
        let (start, mut transforms) = (Instant::now(), 0);
        while start.elapsed() < LAP {
            dft.rows(black_box(&mut samples), &mut scratch)?;
            transforms += batch;
        }
        Ok(start.elapsed().as_secs_f64() / transforms as f64)
    };
    Ok(median((0..9).map(lap).collect::<Result<Vec<_>>>()?))
}
