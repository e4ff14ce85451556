//! The ambiguity functions of the LFM pulse and the phase code.

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use subpulse_plot::{Axis, Figure, HeatMap, Panel};
use subpulse_waveform::Ambiguity;

use super::{
    BANDWIDTH_HZ, RANGE_RATE_MPS, SEED, WIDTH_S, code, decibels, extremes, lfm, pulse_parameters,
    radar, strongest,
};
use crate::reproduce::study::{Claim, Data, Study};

/// Eight samples a resolution cell, for a smooth picture.
const SAMPLE_RATE_HZ: f64 = 16e6;
const DOPPLER_STEP_HZ: f64 = 4e3;
const STEPS_EACH_WAY: i32 = 50;
const SHOWN_US: f64 = 6.0;

#[derive(Serialize)]
struct Summary {
    /// Of the strongest cell at the highest Doppler shift.
    edge_delay_us: f64,
    edge_power_db: f64,
    /// The strongest cell more than one resolution cell from the origin in delay or Doppler.
    highest_off_centre_db: f64,
}

pub(crate) fn study() -> Result<Study> {
    let shifts_hz: Vec<_> =
        (-STEPS_EACH_WAY..=STEPS_EACH_WAY).map(|step| f64::from(step) * DOPPLER_STEP_HZ).collect();
    let top_hz = f64::from(STEPS_EACH_WAY) * DOPPLER_STEP_HZ;
    let example_hz = radar(lfm()?)?.doppler_hz(RANGE_RATE_MPS);
    let lfm = Ambiguity::new(&lfm()?, SAMPLE_RATE_HZ, &shifts_hz)?;
    let code = Ambiguity::new(&code()?, SAMPLE_RATE_HZ, &shifts_hz)?;
    let panels = [panel("LFM", &lfm, example_hz)?, panel("Phase code", &code, example_hz)?];
    let (lfm, code) = (summarise(&lfm), summarise(&code));
    let parameters = json!({
        "pulse": pulse_parameters(),
        "sample_rate_hz": SAMPLE_RATE_HZ,
        "doppler_step_hz": DOPPLER_STEP_HZ,
        "max_doppler_hz": top_hz,
    });
    let description = "The ridge and the highest sidelobe of each ambiguity function.";
    let data = Data::new("ambiguity", description, parameters, json!({"lfm": lfm, "code": code}))?;
    Ok(Study::new("Ambiguity functions")
        .with_data(data.with_seed(SEED).with_tolerance(0.01, 0.0))
        .with_text(
            "The ambiguity function is the matched filter’s answer to every delay and Doppler \
             shift. An LFM pulse has a ridge, along which speed looks like range. A phase code has \
             one spike, so a single pulse can tell them apart.",
        )
        .with_figure(
            "ambiguity",
            &Figure::new(panels).with_columns(2).with_panel_size(400, 300),
            "Rings mark the paper’s target, receding at 900 m/s, at its true range.",
        )?
        .with_claims(claims(&lfm, &code, top_hz)))
}

fn summarise(ambiguity: &Ambiguity) -> Summary {
    let (power, delay_s) = (ambiguity.power(), ambiguity.delay_s());
    let edge = power.row(power.nrows() - 1);
    let (edge_delay_s, edge_power) = strongest(delay_s.iter().copied().zip(edge.iter().copied()));
    let is_off_centre = |(row, column): (usize, usize)| {
        ambiguity.doppler_hz()[row].abs() * WIDTH_S >= 1.0
            || delay_s[column].abs() * BANDWIDTH_HZ >= 1.0
    };
    let off_centre = power.indexed_iter().filter(|(cell, _)| is_off_centre(*cell));
    Summary {
        edge_delay_us: edge_delay_s * 1e6,
        edge_power_db: decibels(edge_power),
        highest_off_centre_db: decibels(extremes(off_centre.map(|(_, &power)| power)).1),
    }
}

fn panel(title: &str, ambiguity: &Ambiguity, example_hz: f64) -> Result<Panel> {
    let scaled =
        |values: &[f64], by: f64| values.iter().map(|value| value * by).collect::<Vec<_>>();
    let power_db: Vec<_> = ambiguity.power().iter().copied().map(decibels).collect();
    let delay = Axis::linear("Delay (µs)").with_limits(-SHOWN_US, SHOWN_US);
    let map = HeatMap::new(
        (delay, &scaled(ambiguity.delay_s(), 1e6)),
        (Axis::linear("Doppler shift (kHz)"), &scaled(ambiguity.doppler_hz(), 1e-3)),
        (Axis::linear("Power (dB)").with_limits(-30.0, 0.0), &power_db),
    )?;
    Ok(map.with_title(title).with_mark(0.0, example_hz / 1e3, "").into())
}

fn claims(lfm: &Summary, code: &Summary, top_hz: f64) -> [Claim; 2] {
    let predicted_us = -top_hz * WIDTH_S / BANDWIDTH_HZ * 1e6;
    [
        Claim::of_project(
            "A Doppler shift f moves an up-sweep’s peak by a delay of −f × width ÷ bandwidth.",
            format!(
                "At {} kHz the formula gives {predicted_us:.2} µs. The peak is at {:.2} µs and {:.1} dB.",
                top_hz / 1e3,
                lfm.edge_delay_us,
                lfm.edge_power_db,
            ),
            (lfm.edge_delay_us - predicted_us).abs() <= 1e6 / SAMPLE_RATE_HZ,
        ),
        Claim::of_project(
            "Outside its main lobe the phase code has no peak within 6 dB of the top.",
            format!(
                "Its highest is {:.1} dB, against {:.1} dB on the LFM pulse’s ridge.",
                code.highest_off_centre_db, lfm.highest_off_centre_db,
            ),
            code.highest_off_centre_db < -6.0,
        ),
    ]
}
