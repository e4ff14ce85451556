//! The three receivers on the same dwells: detection against SNR, and speed error against its bound.

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::json;
use subpulse::scene::{Scene, Target};
use subpulse::theory::doppler_bound_hz;
use subpulse::{Method, Processing, Radar, Receiver, Waveform, Workspace};
use subpulse_plot::{Axis, Chart, Figure, Panel, Series};

use super::{SEED, SUBPULSES, code, decibels, extremes, lfm, pulse_parameters, radar_with};
use crate::reproduce::study::{Claim, Data, Study, Table};

/// The one set of the paper's PRFs and pulse counts that classic CRT can use.
const BURSTS: [(f64, usize); 4] = [(700.0, 7), (1100.0, 11), (1300.0, 13), (1700.0, 17)];
const SNR_DB: [f64; 11] = [7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 14.0, 16.0, 18.0, 21.0, 25.0];
/// Half of the other studies' gate, which halves the time of the slow methods.
const GATE_SAMPLES: usize = 256;
const DWELLS: u64 = 200;
/// The slow search runs on the first dwells of the lowest SNRs only.
const EXHAUSTIVE: (usize, u64) = (6, 100);
const TOP_SPEED_MPS: f64 = 3400.0;
const RANGE_TOLERANCE_M: f64 = 75.0;
const SPEED_TOLERANCE_MPS: f64 = 2.0;
/// Below this SNR only the luckier dwells are found, which flatters their errors.
const ALL_FOUND_DB: f64 = 12.0;

/// One method against SNR.
#[derive(Serialize, Deserialize)]
struct Curve {
    method: String,
    dwells: u64,
    found: Vec<f64>,
    false_reports_per_dwell: Vec<f64>,
    /// Of the targets that were found; `None` if fewer than half were.
    rms_speed_error_mps: Vec<Option<f64>>,
}

#[derive(Serialize, Deserialize)]
struct Pulse {
    name: String,
    classic: Curve,
    default: Curve,
    exhaustive: Curve,
}

/// Ranges and speeds that fill their spans evenly, with no two dwells alike.
fn target(dwell: u64, snr_db: f64) -> Result<Target> {
    let share = |step: f64| (dwell as f64 * step).fract();
    let range_rate_mps = TOP_SPEED_MPS * (2.0 * share(std::f64::consts::SQRT_2) - 1.0);
    Ok(Target::new(5e3 + 5e3 * share(std::f64::consts::E), range_rate_mps, snr_db)?)
}

/// The speed error if the target is found, and the count of other reports.
fn trial(
    receiver: &Receiver,
    workspace: &mut Workspace,
    dwell: u64,
    snr_db: f64,
) -> Result<(Option<f64>, usize)> {
    let truth = target(dwell, snr_db)?;
    let samples = Scene::new(receiver.radar().clone()).with_target(truth).dwell(SEED, dwell)?;
    let reports = receiver.process_with(samples.view(), dwell, workspace)?;
    let error_mps = reports
        .iter()
        .filter(|report| (report.range_m() - truth.range_m()).abs() <= RANGE_TOLERANCE_M)
        .map(|report| report.range_rate_mps() - truth.range_rate_mps())
        .find(|error_mps| error_mps.abs() <= SPEED_TOLERANCE_MPS);
    Ok((error_mps, reports.len() - usize::from(error_mps.is_some())))
}

impl Curve {
    fn new(
        radar: &Radar,
        (name, method): (&str, Method),
        (levels, dwells): (usize, u64),
    ) -> Result<Self> {
        let processing = Processing::new().with_subpulses(SUBPULSES)?.with_max_speed_mps(3500.0)?;
        let receiver = Receiver::new(radar, &processing.with_method(method))?;
        let (mut found, mut false_reports_per_dwell, mut rms_speed_error_mps) =
            (Vec::new(), Vec::new(), Vec::new());
        for (first, &snr_db) in (0..).step_by(DWELLS as usize).zip(&SNR_DB[..levels]) {
            let trials: Vec<_> = (first..first + dwells)
                .into_par_iter()
                .map_init(Workspace::default, |workspace, dwell| {
                    trial(&receiver, workspace, dwell, snr_db)
                })
                .collect::<Result<_>>()?;
            let squares: Vec<f64> =
                trials.iter().filter_map(|trial| Some(trial.0?.powi(2))).collect();
            let share = squares.len() as f64 / dwells as f64;
            found.push(share);
            false_reports_per_dwell
                .push(trials.iter().map(|trial| trial.1).sum::<usize>() as f64 / dwells as f64);
            let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
            rms_speed_error_mps.push((share >= 0.5).then_some(rms));
        }
        Ok(Self {
            method: name.to_owned(),
            dwells,
            found,
            false_reports_per_dwell,
            rms_speed_error_mps,
        })
    }

    fn snr_db(&self) -> &'static [f64] {
        &SNR_DB[..self.found.len()]
    }

    fn at(&self, snr_db: f64) -> f64 {
        self.snr_db()
            .iter()
            .position(|&level| level == snr_db)
            .map_or(f64::NAN, |level| self.found[level])
    }

    /// Where the curve first passes 90%, by linear interpolation; NaN if it never does.
    fn ninety_percent_db(&self) -> f64 {
        let mut steps = self.found.windows(2).zip(SNR_DB.windows(2));
        steps.find(|(found, _)| found[1] >= 0.9).map_or(f64::NAN, |(found, db)| {
            db[0] + (db[1] - db[0]) * (0.9 - found[0]) / (found[1] - found[0])
        })
    }

    fn errors_mps(&self) -> Vec<f64> {
        self.rms_speed_error_mps.iter().map(|rms| rms.unwrap_or(f64::NAN)).collect()
    }
}

impl Pulse {
    fn new(name: &str, waveform: Waveform) -> Result<Self> {
        let (radar, all) = (radar_with(waveform, GATE_SAMPLES, &BURSTS)?, (SNR_DB.len(), DWELLS));
        Ok(Self {
            name: name.to_owned(),
            classic: Curve::new(&radar, ("classic CRT", Method::Classic), all)?,
            default: Curve::new(&radar, ("default", Method::Joint), all)?,
            exhaustive: Curve::new(&radar, ("exhaustive", Method::Exhaustive), EXHAUSTIVE)?,
        })
    }

    fn curves(&self) -> [&Curve; 3] {
        [&self.classic, &self.default, &self.exhaustive]
    }

    fn detection_panel(&self) -> Result<Panel> {
        let y = Axis::linear("Share found").with_limits(-0.02, 1.02);
        let mut chart = Chart::new(snr_axis(), y).with_title(&self.name);
        for (color, curve) in self.curves().into_iter().enumerate() {
            let line = Series::line(curve.snr_db(), &curve.found)?.with_label(&curve.method);
            let dots = Series::points(curve.snr_db(), &curve.found)?;
            chart = chart.with_series(line.with_color(color)).with_series(dots.with_color(color));
        }
        Ok(chart.into())
    }

    fn error_panel(&self, bound_mps: &[f64]) -> Result<Panel> {
        let bound = Series::line(&SNR_DB, bound_mps)?.with_label("Cramér-Rao bound").with_color(7);
        let y = Axis::log("RMS speed error (m/s)").with_limits(0.02, 2.0);
        let mut chart = Chart::new(snr_axis(), y).with_title(&self.name).with_series(bound);
        for (color, curve) in [&self.classic, &self.default].into_iter().enumerate() {
            let dots = Series::points(&SNR_DB, &curve.errors_mps())?.with_label(&curve.method);
            chart = chart.with_series(dots.with_color(color));
        }
        Ok(chart.into())
    }
}

fn snr_axis() -> Axis {
    Axis::linear("SNR of an ideal 12-pulse burst (dB)")
}

/// Each burst has a phase of its own, so the bursts' information adds.
fn speed_bound_mps(radar: &Radar, snr_db: f64) -> Result<f64> {
    let mean_pulses = radar.pulses_per_dwell() as f64 / BURSTS.len() as f64;
    let mut information = 0.0;
    for (prf_hz, pulses) in BURSTS {
        let burst_db = snr_db + decibels(pulses as f64 / mean_pulses);
        information += doppler_bound_hz(burst_db, pulses, prf_hz)?.powi(-2);
    }
    Ok(radar.range_rate_mps(-information.sqrt().recip()))
}

pub(crate) fn study() -> Result<Study> {
    let pulses = [Pulse::new("LFM", lfm()?)?, Pulse::new("Phase code", code()?)?];
    let radar = radar_with(lfm()?, GATE_SAMPLES, &BURSTS)?;
    let bound_mps: Vec<f64> =
        SNR_DB.iter().map(|&db| speed_bound_mps(&radar, db)).collect::<Result<_>>()?;
    let parameters = json!({
        "pulse": pulse_parameters(),
        "prf_hz_and_pulses": BURSTS,
        "gate_samples": GATE_SAMPLES,
        "subpulses": SUBPULSES,
        "top_speed_mps": TOP_SPEED_MPS,
        "range_tolerance_m": RANGE_TOLERANCE_M,
        "speed_tolerance_mps": SPEED_TOLERANCE_MPS,
    });
    let results = json!({"snr_db": SNR_DB, "speed_bound_mps": bound_mps, "pulses": pulses});
    let description =
        "Detection and speed error against SNR, for three receivers on the same dwells.";
    let data = Data::new("receiver", description, parameters, results)?;
    Study::drawn_from(data.with_seed(SEED).with_tolerance(0.015, 0.0), draw)
}

fn draw(data: Data) -> Result<Study> {
    let pulses: Vec<Pulse> = data.result("pulses")?;
    let bound_mps: Vec<f64> = data.result("speed_bound_mps")?;
    let figure = |panels: Result<Vec<Panel>>| {
        panels.map(|panels| Figure::new(panels).with_columns(2).with_panel_size(470, 280))
    };
    Ok(Study::new("Three receivers")
        .with_data(data)
        .with_text(format!(
            "Each dwell holds one target, anywhere from 5 to 10 km (a gate of {GATE_SAMPLES} samples) and within ±{TOP_SPEED_MPS} m/s. \
             The bursts are 7, 11, 13 and 17 pulses at 700, 1100, 1300 and 1700 Hz, the one set of \
             the paper’s that classic CRT can use. Found means within {RANGE_TOLERANCE_M} m and \
             {SPEED_TOLERANCE_MPS} m/s. No receiver is told the noise level or the target’s range."
        ))
        .with_figure(
            "detection",
            &figure(pulses.iter().map(Pulse::detection_panel).collect())?,
            format!("Each dot is {DWELLS} dwells; for the exhaustive search, the first {}.", EXHAUSTIVE.1),
        )?
        .with_figure(
            "speed-error",
            &figure(pulses.iter().map(|pulse| pulse.error_panel(&bound_mps)).collect())?,
            "Among the targets that were found, where at least half were. Classic CRT gives whole \
             bins, which are 2.5 m/s wide.",
        )?
        .with_table(table(&pulses))
        .with_claims(claims(&pulses, &bound_mps)))
}

fn table(pulses: &[Pulse]) -> Table {
    let row = |pulse: &Pulse, curve: &Curve| {
        let ninety_db = curve.ninety_percent_db();
        let rates = &curve.false_reports_per_dwell;
        [
            pulse.name.clone(),
            curve.method.clone(),
            if ninety_db.is_nan() { "over 25".to_owned() } else { format!("{ninety_db:.1}") },
            format!("{:.2}", curve.at(ALL_FOUND_DB)),
            format!("{:.3}", rates.iter().sum::<f64>() / rates.len() as f64),
        ]
    };
    Table::new(
        "False reports include a target given at a wrong speed, and are averaged over all SNRs",
        ["Pulse", "Receiver", "SNR for 90% (dB)", "Found at 12 dB", "False reports a dwell"],
        pulses.iter().flat_map(|pulse| pulse.curves().map(|curve| row(pulse, curve))),
    )
}

fn claims(pulses: &[Pulse], bound_mps: &[f64]) -> [Claim; 3] {
    let (classic_low, classic_high) = extremes(pulses.iter().map(|pulse| pulse.classic.at(16.0)));
    let default_low = extremes(pulses.iter().map(|pulse| pulse.default.at(16.0))).0;
    let behind =
        |pulse: &Pulse| pulse.default.ninety_percent_db() - pulse.exhaustive.ninety_percent_db();
    let gap_db = extremes(pulses.iter().map(behind)).1;
    let ratios = |pulse: &Pulse| -> Vec<f64> {
        let levels = pulse.default.errors_mps().into_iter().zip(bound_mps).zip(SNR_DB);
        levels.filter(|&(_, db)| db >= ALL_FOUND_DB).map(|((rms, bound), _)| rms / bound).collect()
    };
    let (best, worst) = extremes(pulses.iter().flat_map(ratios));
    let rms =
        |all: Vec<f64>| (all.iter().map(|one| one * one).sum::<f64>() / all.len() as f64).sqrt();
    let overall = extremes(pulses.iter().map(ratios).map(rms)).1;
    [
        Claim::of_paper(
            "Classic CRT on the bursts’ peak bins gives a detected target’s true speed (tried between bins).",
            format!(
                "At 16 dB it is right in {classic_low:.2} to {classic_high:.2} of dwells, and the \
                 default receiver in at least {default_low:.2}."
            ),
            classic_low >= 0.95,
        ),
        Claim::of_project(
            "The default receiver reaches 90% within 1 dB of an exhaustive search.",
            format!("It needs at most {gap_db:.1} dB more."),
            gap_db < 1.0,
        ),
        Claim::of_project(
            "Over all dwells from 12 dB up, its speed error is within 25% of the Cramér-Rao bound.",
            format!(
                "It is {overall:.2} times the bound for the worse pulse. Single SNRs, each with a standard \
                 error of 5%, give {best:.2} to {worst:.2}. The bound leaves out the loss in the receiver’s filter."
            ),
            overall < 1.25,
        ),
    ]
}
