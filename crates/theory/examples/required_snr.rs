//! The SNR that a 90% chance of the right Doppler bin needs, as bursts grow longer.

use subpulse_theory::{Error, Model, Noise, Swerling};

fn main() -> Result<(), Error> {
    println!("pulses  steady  Swerling 1");
    for pulses in [8, 64, 512, 4096] {
        let steady = Model::new(pulses, 8, 0.5, 0.99, Noise::Equal)?;
        let fading = steady.with_swerling(Swerling::One)?;
        let (steady_db, fading_db) = (steady.required_snr_db(0.9)?, fading.required_snr_db(0.9)?);
        println!("{pulses:6} {steady_db:4.1} dB {fading_db:8.1} dB");
    }
    Ok(())
}
