//! The paper's twelve range-speed panels, for its LFM pulse and for a phase code.

use anyhow::Result;
use ndarray::{Array2, s};
use serde_json::json;
use subpulse_cube::{CubePlan, DopplerCube};
use subpulse_plot::{Axis, Figure, HeatMap, Panel};
use subpulse_radar::{Processing, Radar, Waveform};
use subpulse_scene::{Scene, Target};

use super::peaks::{Peak, Peaks, detection_claims, speed_claims};
use super::{
    BURSTS, GATE, RANGE_M, RANGE_RATE_MPS, SAMPLE_RATE_HZ, SEED, SUBPULSES, code, decibels, lfm,
    pulse_parameters, radar, strongest,
};
use crate::reproduce::study::{Data, Study, Table};

/// The paper gives none.
const SNR_DB: f64 = 25.0;
/// How far from the target's range a peak still counts as the target: two resolution cells.
const NEAR_M: f64 = 150.0;
const SHOWN_M: f64 = 1000.0;

/// One panel: power, `[speed bin, range]`.
struct Map {
    title: String,
    range_m: Vec<f64>,
    range_rate_mps: Vec<f64>,
    power: Array2<f64>,
    /// Where the target belongs, with its speed folded as this panel folds it.
    expected: (f64, f64),
}

pub(crate) fn study() -> Result<Study> {
    let (lfm_maps, code_maps) = (maps(lfm()?)?, maps(code()?)?);
    let (lfm, code) = (Peaks::new(&lfm_maps), Peaks::new(&code_maps));
    let parameters = json!({
        "pulse": pulse_parameters(),
        "sample_rate_hz": SAMPLE_RATE_HZ,
        "gate": {"samples": GATE.0, "delay_s": GATE.1},
        "bursts": BURSTS.map(|(prf_hz, pulses)| json!({"prf_hz": prf_hz, "pulses": pulses})),
        "subpulses": SUBPULSES,
        "target": {"range_m": RANGE_M, "range_rate_mps": RANGE_RATE_MPS, "snr_db": SNR_DB},
        "near_m": NEAR_M,
    });
    let description = "The strongest cell near the target in each range-speed panel, by burst.";
    let data = Data::new("panels", description, parameters, json!({"lfm": lfm, "code": code}))?;
    let caption = "Rings mark where the target belongs: at its range in the middle of the burst, \
        and at its speed, folded by the PRF in the top and bottom rows.";
    Ok(Study::new("Range-speed panels")
        .with_data(data.with_seed(SEED).with_tolerance(0.01, 0.0))
        .with_text(format!(
            "The paper’s example is a target at 10 km that recedes at 900 m/s, seen at 6 GHz with a \
             25 µs pulse and four PRFs. It gives no SNR; ours is {SNR_DB} dB for an ideally \
             integrated burst of mean length. Pulse processing is the plain matched filter. \
             Subpulse processing shows the best pulse bin of each of {SUBPULSES} subpulse bins, and \
             the combined row the best subpulse bin of each pulse bin."
        ))
        .with_figure("panels-lfm", &figure("The paper’s 2 MHz LFM pulse", &lfm_maps)?, caption)?
        .with_figure("panels-code", &figure("A random code of 50 chips", &code_maps)?, caption)?
        .with_table(table(&lfm, &code))
        .with_claims(detection_claims(&lfm, &code))
        .with_claims(speed_claims(&lfm, &code)))
}

/// For each burst: the pulse, subpulse and combined maps.
fn maps(waveform: Waveform) -> Result<Vec<[Map; 3]>> {
    let radar = radar(waveform)?;
    let target = Target::new(RANGE_M, RANGE_RATE_MPS, SNR_DB)?;
    let samples = Scene::new(radar.clone()).with_target(target).dwell(SEED, 0)?;
    let plan = CubePlan::new(&radar, &Processing::new().with_subpulses(SUBPULSES)?)?;
    let cubes = plan.cubes(samples.view(), 0)?;
    Ok(cubes.iter().enumerate().map(|(burst, cube)| burst_maps(&radar, burst, cube)).collect())
}

fn burst_maps(radar: &Radar, burst: usize, cube: &DopplerCube) -> [Map; 3] {
    let (prf_hz, pulses) = BURSTS[burst];
    let start_s: f64 = radar.schedule().times_s()[radar.schedule().pulses(burst).start];
    let range_m = RANGE_M + RANGE_RATE_MPS * (start_s + (pulses - 1) as f64 / prf_hz / 2.0);
    let doppler_hz = radar.doppler_hz(RANGE_RATE_MPS);
    let folded_mps = radar.range_rate_mps(doppler_hz - prf_hz * (doppler_hz / prf_hz).round());
    let axes = cube.axes();
    let [first, end] = [-SHOWN_M, SHOWN_M].map(|offset| radar.lag(RANGE_M + offset) as usize + 1);
    let map = |name, power: Array2<f64>, speeds: &[f64], expected_mps| Map {
        title: format!("{name}, {prf_hz} Hz"),
        range_m: axes.range_m()[first..end].to_vec(),
        range_rate_mps: speeds.to_vec(),
        power: power.slice(s![.., first..end]).to_owned(),
        expected: (range_m, expected_mps),
    };
    [
        map("Pulse", cube.pulse_map(), axes.range_rate_mps(), folded_mps),
        map("Subpulse", cube.subpulse_map(), axes.subpulse_range_rate_mps(), RANGE_RATE_MPS),
        map("Combined", cube.combined_map(), axes.range_rate_mps(), folded_mps),
    ]
}

impl Map {
    fn peak(&self) -> Peak {
        let is_near = |lag: usize| (self.range_m[lag] - self.expected.0).abs() <= NEAR_M;
        let cells = self.power.indexed_iter().map(|(cell, &power)| (cell, power));
        let ((bin, lag), power) = strongest(cells.filter(|((_, lag), _)| is_near(*lag)));
        let rows = self.power.rows().into_iter();
        Peak {
            snr_db: decibels(power),
            range_m: self.range_m[lag],
            range_rate_mps: self.range_rate_mps[bin],
            expected_range_m: self.expected.0,
            expected_range_rate_mps: self.expected.1,
            speed_bin_mps: self.range_rate_mps[0] - self.range_rate_mps[1],
            rival_bins: rows.filter(|row| row.iter().any(|&cell| cell > power / 4.0)).count() - 1,
        }
    }

    fn panel(&self) -> Result<Panel> {
        let range_km: Vec<_> = self.range_m.iter().map(|range_m| range_m / 1e3).collect();
        let snr_db: Vec<_> = self.power.iter().copied().map(decibels).collect();
        let is_folded = self.expected.1 != RANGE_RATE_MPS;
        let speed = if is_folded { "Folded range rate (m/s)" } else { "Range rate (m/s)" };
        let map = HeatMap::new(
            (Axis::linear("Range (km)"), &range_km),
            (Axis::linear(speed), &self.range_rate_mps),
            (Axis::linear("SNR (dB)").with_limits(0.0, SNR_DB), &snr_db),
        )?;
        Ok(map.with_title(&self.title).with_mark(self.expected.0 / 1e3, self.expected.1, "").into())
    }
}

impl Peaks {
    fn new(maps: &[[Map; 3]]) -> Self {
        let row = |row: usize| maps.iter().map(|burst| burst[row].peak()).collect();
        Self { pulse: row(0), subpulse: row(1), combined: row(2) }
    }
}

fn figure(title: &str, maps: &[[Map; 3]]) -> Result<Figure> {
    let panels = (0..3).flat_map(|row| maps.iter().map(move |burst| burst[row].panel()));
    let panels = panels.collect::<Result<Vec<_>>>()?;
    Ok(Figure::new(panels).with_columns(maps.len()).with_panel_size(185, 185).with_title(title))
}

fn table(lfm: &Peaks, code: &Peaks) -> Table {
    let rows = [("LFM", lfm), ("Code", code)].into_iter().flat_map(|(name, peaks)| {
        BURSTS.iter().enumerate().map(move |(burst, (prf_hz, pulses))| {
            let (pulse, subpulse) = (&peaks.pulse[burst], &peaks.subpulse[burst]);
            let combined = &peaks.combined[burst];
            [
                name.to_owned(),
                prf_hz.to_string(),
                pulses.to_string(),
                format!("{:.1}", pulse.snr_db),
                format!("{:.1}", subpulse.snr_db),
                format!("{:.0}", subpulse.range_rate_mps),
                format!("{:.1}", combined.range_rate_mps),
                format!("{:.1}", combined.expected_range_rate_mps),
            ]
        })
    });
    let header = [
        "Waveform",
        "PRF (Hz)",
        "Pulses",
        "Pulse SNR (dB)",
        "Subpulse SNR (dB)",
        "Subpulse speed (m/s)",
        "Folded speed (m/s)",
        "True folded speed (m/s)",
    ];
    Table::new(format!("The strongest cell within {NEAR_M} m of the target"), header, rows)
}
