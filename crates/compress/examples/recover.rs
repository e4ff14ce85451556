//! The peak of a fast target's coded echo, against the number of subpulses.

use std::f64::consts::TAU;

use subpulse_compress::{Complex64, Compressor, Replicas};
use subpulse_waveform::Waveform;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let replica = Waveform::random_code(50, 1, 25e-6)?.sample(4e6)?;
    let doppler = |n: i32| Complex64::cis(TAU * 36e3 * f64::from(n) / 4e6);
    let echo: Vec<_> = replica.iter().zip(0..).map(|(tap, n)| tap * doppler(n)).collect();
    for subpulses in [1, 2, 4, 8, 16] {
        let plan = Compressor::new(&Replicas::subpulse(&replica, subpulses)?, echo.len())?;
        let peak = plan.compress(&echo)?.fold(0.0, |peak, output| output.norm_sqr().max(peak));
        println!("{subpulses:2} subpulses: {:5.1} dB", 10.0 * (peak / 100.0).log10());
    }
    Ok(())
}
