//! What a Doppler shift inside the pulse costs each waveform, with and without subpulses.

use std::f64::consts::TAU;

use anyhow::Result;
use ndarray::Array2;
use serde::Serialize;
use serde_json::json;
use subpulse_compress::{Complex64, Compressor, Replicas, signed_bins};
use subpulse_plot::{Axis, Chart, Figure, Panel, Series};
use subpulse_radar::{Radar, Waveform};

use super::{
    CHIPS, RANGE_RATE_MPS, SAMPLE_RATE_HZ, SEED, SUBPULSES, WIDTH_S, code, decibels, extremes, lfm,
    pulse_parameters, radar, strongest,
};
use crate::reproduce::study::{Claim, Data, Study, Table};

const TOP_SPEED_MPS: u32 = 3500;
const SPEED_STEP_MPS: usize = 25;

/// A noiseless echo at a whole lag, through the subpulse filters.
struct Experiment {
    radar: Radar,
    replica: Vec<Complex64>,
    compressor: Compressor<f64>,
}

/// Power relative to that of a still target.
#[derive(Serialize)]
struct Response {
    matched_at_true_range_db: f64,
    matched_peak_db: f64,
    matched_peak_offset_m: f64,
    subpulse_at_true_range_db: f64,
    /// Each subpulse bin's strongest cell.
    bin_peak_db: Vec<f64>,
    bin_peak_offset_m: Vec<f64>,
}

#[derive(Serialize)]
struct Curves {
    matched_at_true_range_db: Vec<f64>,
    matched_peak_db: Vec<f64>,
    subpulse_at_true_range_db: Vec<f64>,
}

pub(crate) fn study() -> Result<Study> {
    let [lfm, code] = [Experiment::new(lfm()?)?, Experiment::new(code()?)?];
    let noise = Experiment::new(Waveform::noise(CHIPS, SEED, WIDTH_S)?)?;
    let speeds: Vec<f64> = (0..=TOP_SPEED_MPS).step_by(SPEED_STEP_MPS).map(f64::from).collect();
    let curves = [lfm.curves(&speeds)?, code.curves(&speeds)?];
    let [lfm, code, noise] = [lfm, code, noise].map(|pulse| pulse.response(RANGE_RATE_MPS));
    let (lfm, code, noise) = (lfm?, code?, noise?);
    let parameters = json!({
        "pulse": pulse_parameters(),
        "sample_rate_hz": SAMPLE_RATE_HZ,
        "subpulses": SUBPULSES,
        "example_range_rate_mps": RANGE_RATE_MPS,
    });
    let results = json!({
        "example": {"lfm": lfm, "code": code, "noise": noise},
        "sweep": {"range_rate_mps": speeds, "lfm": curves[0], "code": curves[1]},
    });
    let description = "A noiseless moving target's compressed power, relative to a still one's.";
    let data = Data::new("doppler-loss", description, parameters, results)?;
    let charts = [curves[0].chart("LFM", &speeds)?, curves[1].chart("Phase code", &speeds)?];
    Ok(Study::new("Doppler loss")
        .with_data(data.with_seed(SEED).with_tolerance(0.01, 0.0))
        .with_text(
            "At 900 m/s the echo turns by 0.9 of a cycle during the pulse, which all but cancels \
             the matched filter at the true range. An LFM pulse’s peak only moves to a nearby \
             range. A phase code’s peak is gone, and it takes subpulses to bring it back.",
        )
        .with_figure(
            "doppler-loss",
            &Figure::new(charts).with_columns(2).with_panel_size(470, 280),
            "One noiseless pulse. Away from the true range, the code’s strongest cell is a sidelobe.",
        )?
        .with_table(example_table([("LFM", &lfm), ("Phase code", &code), ("Noise", &noise)]))
        .with_table(ridge_table(&lfm, &code))
        .with_claims(claims(&lfm, &code)))
}

impl Experiment {
    fn new(waveform: Waveform) -> Result<Self> {
        let replica = waveform.sample(SAMPLE_RATE_HZ)?;
        let replicas = Replicas::subpulse(&replica, SUBPULSES)?;
        let compressor = Compressor::new(&replicas, 3 * replica.len())?;
        Ok(Self { radar: radar(waveform)?, replica, compressor })
    }

    /// `[subpulse bin, lag]`, with the true range at the lag that equals the pulse's length.
    fn power_db(&self, range_rate_mps: f64) -> Result<Array2<f64>> {
        let taps = self.replica.len();
        let turn = TAU * self.radar.doppler_hz(range_rate_mps) / SAMPLE_RATE_HZ;
        let mut row = vec![Complex64::ZERO; 3 * taps];
        for (tap, sample) in self.replica.iter().enumerate() {
            row[taps + tap] = sample * Complex64::cis(turn * tap as f64);
        }
        let energy: f64 = self.replica.iter().map(Complex64::norm_sqr).sum();
        Ok(self.compressor.compress(&row)?.mapv(|cell| decibels(cell.norm_sqr() / energy)))
    }

    fn response(&self, range_rate_mps: f64) -> Result<Response> {
        let (power_db, true_lag) = (self.power_db(range_rate_mps)?, self.replica.len());
        let offset_m = |lag: usize| (lag as f64 - true_lag as f64) * self.radar.range_step_m();
        let (bin_peak_offset_m, bin_peak_db): (Vec<_>, Vec<_>) = (power_db.rows().into_iter())
            .map(|row| strongest(row.iter().enumerate().map(|(lag, &db)| (offset_m(lag), db))))
            .unzip();
        let matched = SUBPULSES / 2;
        Ok(Response {
            matched_at_true_range_db: power_db[[matched, true_lag]],
            matched_peak_db: bin_peak_db[matched],
            matched_peak_offset_m: bin_peak_offset_m[matched],
            subpulse_at_true_range_db: extremes(power_db.column(true_lag).iter().copied()).1,
            bin_peak_db,
            bin_peak_offset_m,
        })
    }

    fn curves(&self, speeds: &[f64]) -> Result<Curves> {
        let responses = speeds.iter().map(|&speed| self.response(speed));
        let responses = responses.collect::<Result<Vec<_>>>()?;
        let curve = |value: fn(&Response) -> f64| responses.iter().map(value).collect();
        Ok(Curves {
            matched_at_true_range_db: curve(|at| at.matched_at_true_range_db),
            matched_peak_db: curve(|at| at.matched_peak_db),
            subpulse_at_true_range_db: curve(|at| at.subpulse_at_true_range_db),
        })
    }
}

impl Curves {
    fn chart(&self, title: &str, speeds: &[f64]) -> Result<Panel> {
        let power = Axis::linear("Power against a still target (dB)").with_limits(-30.0, 1.0);
        let at_range = Series::line(speeds, &self.matched_at_true_range_db)?;
        let anywhere = Series::dashed(speeds, &self.matched_peak_db)?;
        let subpulse = Series::line(speeds, &self.subpulse_at_true_range_db)?;
        let chart = Chart::new(Axis::linear("Range rate (m/s)"), power)
            .with_title(title)
            .with_series(subpulse.with_label(format!("{SUBPULSES} subpulses, true range")))
            .with_series(at_range.with_label("matched filter, true range"))
            .with_series(anywhere.with_label("matched filter, any range"));
        Ok(chart.into())
    }
}

fn example_table(responses: [(&str, &Response); 3]) -> Table {
    let header = [
        "Waveform",
        "Matched, true range (dB)",
        "Matched, any range (dB)",
        "Offset of that peak (m)",
        "Subpulses, true range (dB)",
    ];
    let rows = responses.map(|(name, response)| {
        [
            name.to_owned(),
            format!("{:.1}", response.matched_at_true_range_db),
            format!("{:.1}", response.matched_peak_db),
            format!("{:+.0}", response.matched_peak_offset_m),
            format!("{:.1}", response.subpulse_at_true_range_db),
        ]
    });
    Table::new(format!("At {RANGE_RATE_MPS} m/s"), header, rows)
}

fn ridge_table(lfm: &Response, code: &Response) -> Table {
    let row = |name: &str, values: &[f64], decimals: usize| {
        let cells = values.iter().map(|value| format!("{value:.decimals$}"));
        [name.to_owned()].into_iter().chain(cells).collect::<Vec<_>>()
    };
    let bins: Vec<_> = signed_bins(SUBPULSES).map(|bin| bin as f64).collect();
    let rows = [
        row("LFM (dB)", &lfm.bin_peak_db, 1),
        row("LFM, offset in range (m)", &lfm.bin_peak_offset_m, 0),
        row("Phase code (dB)", &code.bin_peak_db, 1),
    ];
    let caption = format!("Each subpulse bin’s strongest cell at {RANGE_RATE_MPS} m/s");
    Table::new(caption, row("Subpulse bin", &bins, 0), rows)
}

fn claims(lfm: &Response, code: &Response) -> [Claim; 4] {
    let (weakest_db, top_db) = extremes(lfm.bin_peak_db.iter().copied());
    let (nearest_m, farthest_m) = extremes(lfm.bin_peak_offset_m.iter().copied());
    [
        Claim::of_paper(
            "At 900 m/s the LFM pulse’s matched filter suffers a high loss in SNR.",
            format!(
                "It loses {:.1} dB at the true range, but its peak, {:.0} m away, only {:.1} dB.",
                -lfm.matched_at_true_range_db,
                lfm.matched_peak_offset_m.abs(),
                -lfm.matched_peak_db,
            ),
            lfm.matched_peak_db < -3.0,
        ),
        Claim::of_paper(
            "Subpulse processing mitigates the loss.",
            format!(
                "At the true range {SUBPULSES} subpulses cut it from {:.1} dB to {:.1} dB.",
                -lfm.matched_at_true_range_db, -lfm.subpulse_at_true_range_db,
            ),
            lfm.subpulse_at_true_range_db > lfm.matched_at_true_range_db + 3.0,
        ),
        Claim::of_project(
            "A phase code’s matched filter loses over 10 dB at every range, and subpulses win back \
             all but 1 dB.",
            format!(
                "Its strongest cell is {:.1} dB down; with subpulses the peak is {:.1} dB down.",
                -code.matched_peak_db, -code.subpulse_at_true_range_db,
            ),
            code.matched_peak_db < -10.0 && code.subpulse_at_true_range_db > -1.0,
        ),
        Claim::of_project(
            "An LFM echo is a ridge: every subpulse bin has a peak within 5 dB of the top.",
            format!(
                "The weakest is {:.1} dB under the top. They spread over {:.0} m of range.",
                top_db - weakest_db,
                farthest_m - nearest_m,
            ),
            top_db - weakest_db < 5.0,
        ),
    ]
}
