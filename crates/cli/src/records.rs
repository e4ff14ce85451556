//! The result formats of `process` and `pulses`. Stored results must stay readable, so a key is
//! never renamed or given another meaning.

use serde::Serialize;
use subpulse::{Echo, Radar, Receiver, Target};
use subpulse_io::Format;

const FORMAT_VERSION: u32 = 1;

/// A table is for reading, and a CSV file for keeping.
fn columns(format: Format, shown: &[&'static str], kept: &[&'static str]) -> Vec<&'static str> {
    if format == Format::Csv {
        [shown, kept, &["time_s", "format_version"]].concat()
    } else {
        shown.to_vec()
    }
}

#[derive(Serialize)]
pub(crate) struct DwellRecord {
    dwell: u64,
    targets: Vec<TargetRecord>,
    /// Of the dwell's first pulse.
    time_s: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    spoiled: bool,
    format_version: u32,
}

#[derive(Serialize)]
struct TargetRecord {
    range_m: f64,
    range_rate_mps: f64,
    doppler_hz: f64,
    snr_db: f64,
    range_sigma_m: f64,
    range_rate_sigma_mps: f64,
    bursts: Vec<usize>,
    ambiguous: bool,
    folded: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    coarse_range_rate_mps: Option<f64>,
}

impl DwellRecord {
    pub(crate) fn columns(format: Format, folded: bool) -> Vec<&'static str> {
        let always = [
            "dwell",
            "range_m",
            "range_rate_mps",
            "doppler_hz",
            "snr_db",
            "range_sigma_m",
            "range_rate_sigma_mps",
            "bursts",
            "ambiguous",
        ];
        let of_folding = ["folded", "coarse_range_rate_mps"];
        let (shown, kept) = of_folding.split_at(if folded { of_folding.len() } else { 0 });
        columns(format, &[&always, shown].concat(), kept)
    }

    /// `targets` is `None` for a dwell that was skipped.
    pub(crate) fn new(receiver: &Receiver, dwell: u64, targets: Option<&[Target]>) -> Self {
        let record = |target: &Target| TargetRecord {
            range_m: target.range_m(),
            range_rate_mps: target.range_rate_mps(),
            doppler_hz: target.doppler_hz(),
            snr_db: target.snr_db(),
            range_sigma_m: target.range_sigma_m(),
            range_rate_sigma_mps: target.range_rate_sigma_mps(),
            bursts: target.bursts().to_vec(),
            ambiguous: target.is_ambiguous(),
            folded: receiver.folds_speeds(),
            coarse_range_rate_mps: target.coarse_range_rate_mps(),
        };
        Self {
            dwell,
            targets: targets.unwrap_or_default().iter().map(record).collect(),
            time_s: dwell as f64 * receiver.radar().dwell_duration_s(),
            spoiled: targets.is_none(),
            format_version: FORMAT_VERSION,
        }
    }
}

#[derive(Serialize)]
pub(crate) struct PulseRecord {
    pulse: u64,
    echoes: Vec<EchoRecord>,
    time_s: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    spoiled: bool,
    format_version: u32,
}

#[derive(Serialize)]
struct EchoRecord {
    range_m: f64,
    range_rate_mps: Option<f64>,
    snr_db: f64,
    matched_snr_db: f64,
    range_rate_sigma_mps: Option<f64>,
}

impl PulseRecord {
    pub(crate) fn columns(format: Format) -> Vec<&'static str> {
        columns(
            format,
            &[
                "pulse",
                "range_m",
                "range_rate_mps",
                "snr_db",
                "matched_snr_db",
                "range_rate_sigma_mps",
            ],
            &[],
        )
    }

    /// `echoes` is `None` for a pulse that was skipped.
    pub(crate) fn new(radar: &Radar, pulse: u64, echoes: Option<&[Echo]>) -> Self {
        let record = |echo: &Echo| EchoRecord {
            range_m: echo.range_m(),
            range_rate_mps: echo.range_rate_mps(),
            snr_db: echo.snr_db(),
            matched_snr_db: echo.matched_snr_db(),
            range_rate_sigma_mps: echo.range_rate_sigma_mps(),
        };
        Self {
            pulse,
            echoes: echoes.unwrap_or_default().iter().map(record).collect(),
            time_s: radar.pulse_time_s(pulse),
            spoiled: echoes.is_none(),
            format_version: FORMAT_VERSION,
        }
    }
}
