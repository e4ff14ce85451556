//! Prints the sure targets of a recording, and says what else its dwells held.
//!
//! `cargo run --release -p subpulse-drive --example targets -- RECORDING [RADAR.toml]`

use subpulse_drive::io::{RadarFile, Recording};
use subpulse_drive::{Event, Job};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let job = match &arguments[..] {
        [recording] => Job::open(recording)?,
        [recording, radar] => Job::new(Recording::open(recording)?, &RadarFile::read(radar)?)?,
        _ => return Err("give a recording, and its radar file unless it carries one".into()),
    };
    for event in job.process()? {
        match event? {
            Event::Report(dwell) => {
                for target in dwell.targets().iter().filter(|target| !target.is_ambiguous()) {
                    println!(
                        "{:.0} ± {:.0} m, {:.2} ± {:.2} m/s, {:.1} dB",
                        target.range_m(),
                        target.range_sigma_m(),
                        target.range_rate_mps(),
                        target.range_rate_sigma_mps(),
                        target.snr_db(),
                    );
                }
                dwell.notes().iter().for_each(|note| println!("also: {note:?}"));
            }
            Event::Notice(notice) => eprintln!("{}", notice.message()),
            _ => {}
        }
    }
    Ok(())
}
