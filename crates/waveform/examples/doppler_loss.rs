//! What 36 kHz of Doppler costs a sweep and a phase code.

use subpulse_waveform::{Ambiguity, Error, Sweep, Waveform};

fn main() -> Result<(), Error> {
    let sweep = Waveform::lfm(2e6, 25e-6, Sweep::Up)?;
    let code = Waveform::random_code(50, 1, 25e-6)?;
    for (name, pulse) in [("sweep", sweep), ("code", code)] {
        let ambiguity = Ambiguity::new(&pulse, 4e6, &[36e3])?;
        let peak = ambiguity.power().fold(0.0, |peak, &power| power.max(peak));
        println!("{name}: the best response is {:.1} dB", 10.0 * peak.log10());
    }
    Ok(())
}
