//! The figures that `plan` prints.

use std::io::Write;

use anyhow::Context;
use serde::Serialize;
use subpulse::{Burst, Clutter, Method, Waveform};
use subpulse_io::{Format, ResultWriter};
use subpulse_plan::{Analysis, Swerling};

use crate::messages::Listener;

const FORMAT_VERSION: u32 = 1;

#[derive(clap::Args)]
pub(super) struct ReportArgs {
    /// The probability of detection for which the SNR needed is given
    #[arg(long, value_name = "P", default_value_t = 0.9)]
    pd: f64,

    /// How the target fluctuates: Swerling case 0 (steady) to 4
    #[arg(long, value_name = "CASE", default_value_t = 0)]
    swerling: u8,

    /// The speeds at which Doppler loss is given [default: five, up to the top speed]
    #[arg(long, value_delimiter = ',', value_name = "M/S,…")]
    speed_mps: Vec<f64>,
}

#[derive(Clone, Serialize)]
pub struct Report {
    carrier_hz: f64,
    sample_rate_hz: f64,
    width_s: Vec<f64>,
    subpulses: usize,
    prf_hz: Vec<f64>,
    pulses: Vec<usize>,
    dwell_s: f64,
    range_resolution_m: f64,
    min_range_m: f64,
    max_range_m: f64,
    eclipsed_range_m: f64,
    unambiguous_range_m: f64,
    range_walk_m: f64,
    speed_resolution_mps: f64,
    unfolded_speed_mps: f64,
    max_speed_mps: f64,
    unambiguous_speed_mps: f64,
    tolerance_hz: f64,
    tolerance_one_lost_hz: f64,
    blind_speed_spacing_mps: Vec<f64>,
    notch_mps: f64,
    fewest_clear_bursts: usize,
    worst_blind_speed_mps: Option<f64>,
    classic_crt_applies: bool,
    classic_crt_obstacle: Option<String>,
    pd: f64,
    required_snr_db: f64,
    required_sample_snr_db: f64,
    dwell_bytes: usize,
    memory_bytes: u64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    doppler_loss: Vec<Loss>,
    gap_s: Vec<f64>,
    staggered: Vec<bool>,
    scan_paths: usize,
    scan_accelerations: usize,
    max_acceleration_mps2: Option<f64>,
    tolerated_acceleration_mps2: f64,
    unfolding_snr_db: Option<f64>,
    searched_range_m: f64,
    range_folds: usize,
    fewest_bursts_in_range: usize,
    worst_range_m: Option<f64>,
    channels: usize,
    beam_width_deg: Option<f64>,
    widest_beam_width_deg: Option<f64>,
    highest_lobe_db: Option<f64>,
    lobe_settling_snr_db: Option<f64>,
}

#[derive(Clone, Serialize)]
struct Loss {
    speed_mps: f64,
    matched_loss_db: f64,
    matched_peak_loss_db: f64,
    subpulse_loss_db: f64,
}

impl Report {
    pub(super) fn new(analysis: &Analysis, args: &ReportArgs) -> anyhow::Result<Self> {
        let (radar, blind) = (analysis.radar(), analysis.blind_speeds());
        let swerling = Swerling::new(args.swerling).context("--swerling")?;
        let required_snr_db = analysis.required_snr_db(args.pd, swerling).context("--pd")?;
        let mut width_s: Vec<f64> = radar.waveforms().iter().map(Waveform::width_s).collect();
        width_s.sort_by(f64::total_cmp);
        width_s.dedup();
        let (widths_deg, lobe_db) = (analysis.beam_widths_deg(), analysis.highest_lobe_db());
        let (seeing, worst_m) = analysis.blind_zones().worst_range();
        Ok(Self {
            carrier_hz: radar.carrier_hz(),
            sample_rate_hz: radar.sample_rate_hz(),
            width_s,
            subpulses: analysis.subpulses(),
            prf_hz: radar.bursts().iter().map(Burst::prf_hz).collect(),
            pulses: radar.bursts().iter().map(Burst::pulses).collect(),
            dwell_s: radar.dwell_duration_s(),
            range_resolution_m: analysis.range_resolution_m(),
            min_range_m: *analysis.gate_m().start(),
            max_range_m: *analysis.gate_m().end(),
            eclipsed_range_m: analysis.eclipsed_range_m(),
            unambiguous_range_m: analysis.unambiguous_range_m(),
            range_walk_m: analysis.range_walk_m(),
            speed_resolution_mps: analysis.speed_resolution_mps(),
            unfolded_speed_mps: analysis.unfolded_speed_mps(),
            max_speed_mps: analysis.max_speed_mps(),
            unambiguous_speed_mps: analysis.unambiguous_speed_mps(),
            tolerance_hz: analysis.tolerance_hz(),
            tolerance_one_lost_hz: analysis.tolerance_one_lost_hz(),
            blind_speed_spacing_mps: blind.spacing_mps().into(),
            notch_mps: blind.notch_mps(),
            fewest_clear_bursts: blind.fewest_clear_bursts(),
            worst_blind_speed_mps: blind.worst_speed_mps(),
            classic_crt_applies: analysis.classic_obstacle().is_none(),
            classic_crt_obstacle: analysis.classic_obstacle().map(Into::into),
            pd: args.pd,
            required_snr_db,
            required_sample_snr_db: required_snr_db - analysis.processing_gain_db(),
            dwell_bytes: radar.samples_per_dwell() * size_of::<subpulse::Complex32>(),
            memory_bytes: analysis.memory_bytes(),
            doppler_loss: losses(analysis, &args.speed_mps)?,
            gap_s: radar.bursts().iter().map(Burst::gap_s).collect(),
            staggered: (0..radar.bursts().len())
                .map(|burst| radar.schedule().intervals_s(burst).len() > 1)
                .collect(),
            scan_paths: analysis.scan_paths(),
            scan_accelerations: analysis.scan_accelerations(),
            max_acceleration_mps2: analysis.processing().max_acceleration_mps2(),
            tolerated_acceleration_mps2: analysis.tolerated_acceleration_mps2(),
            unfolding_snr_db: analysis.unfolding_snr_db(),
            searched_range_m: analysis.searched_range_m(),
            range_folds: analysis.range_folds(),
            fewest_bursts_in_range: seeing,
            worst_range_m: (seeing < radar.bursts().len()).then_some(worst_m),
            channels: radar.channels(),
            beam_width_deg: widths_deg.map(|widths| widths[0]),
            widest_beam_width_deg: widths_deg.map(|widths| widths[1]),
            highest_lobe_db: lobe_db.map(|lobe| lobe.0),
            lobe_settling_snr_db: lobe_db.and_then(|lobe| lobe.1),
        })
    }

    /// The fields after the losses joined later, and so follow all the first release's columns.
    fn csv_columns(&self) -> anyhow::Result<Vec<String>> {
        let record = serde_json::to_value(self)?;
        let keys = |value: &serde_json::Value| {
            value
                .as_object()
                .into_iter()
                .flat_map(|fields| fields.keys().cloned())
                .collect::<Vec<_>>()
        };
        let expanded = keys(&record).into_iter().flat_map(|key| match key.as_str() {
            "doppler_loss" => [vec!["format_version".into()], keys(&record[&key][0])].concat(),
            _ => vec![key],
        });
        Ok(expanded.collect())
    }

    pub fn text(mut self, format: Format) -> anyhow::Result<Vec<u8>> {
        let is_table = format == Format::Table;
        let losses = if is_table { std::mem::take(&mut self.doppler_loss) } else { Vec::new() };
        let summary = ResultWriter::new(Vec::new(), format).with_list("doppler_loss");
        let mut summary = summary.with_vertical_table().with_format_version(FORMAT_VERSION);
        if format == Format::Csv {
            summary = summary.with_columns(self.csv_columns()?);
        }
        summary.write(&self)?;
        let mut text = summary.finish()?;
        if is_table {
            writeln!(text)?;
            let mut table = ResultWriter::new(text, format);
            losses.iter().try_for_each(|loss| table.write(loss))?;
            text = table.finish()?;
        }
        Ok(text)
    }
}

fn losses(analysis: &Analysis, speeds_mps: &[f64]) -> anyhow::Result<Vec<Loss>> {
    let radar = analysis.radar();
    let top_mps = analysis.max_speed_mps().min(radar.range_rate_mps(-0.5 * radar.sample_rate_hz()));
    let usual_mps = [0.1, 0.25, 0.5, 0.75, 1.0].map(|share| share * top_mps);
    let loss_at = |&speed_mps: &f64| {
        let loss = analysis.doppler_loss(speed_mps)?;
        Ok(Loss {
            speed_mps,
            matched_loss_db: loss.matched_db(),
            matched_peak_loss_db: loss.matched_peak_db(),
            subpulse_loss_db: loss.subpulse_db(),
        })
    };
    if speeds_mps.is_empty() { &usual_mps } else { speeds_mps }.iter().map(loss_at).collect()
}

pub(super) fn warn_of_weaknesses(analysis: &Analysis, listener: &impl Listener) {
    let (processing, blind) = (analysis.processing(), analysis.blind_speeds());
    let (far_m, unambiguous_m) = (*analysis.gate_m().end(), analysis.unambiguous_range_m());
    if far_m > unambiguous_m {
        listener.warn(format_args!(
            "the gate reaches {far_m:.0} m, but the next pulse leaves at {unambiguous_m:.0} m; \
             lower prf_hz or shorten the gate"
        ));
    }
    if let (seeing @ 0..=1, range_m) = analysis.blind_zones().worst_range()
        && processing.max_range_m().is_some()
        && seeing < analysis.radar().bursts().len()
    {
        listener.warn(format_args!(
            "{seeing} of the bursts can see a target at {range_m:.0} m, where the others are eclipsed; --plot shows all such ranges"
        ));
    }
    if analysis.tolerance_hz() == 0.0 {
        let (top_mps, remedy) = (
            analysis.max_speed_mps(),
            "--max-speed-mps with --max-range-m searches for PRFs that can",
        );
        match analysis.unfolding_snr_db().filter(|_| processing.unfold()) {
            Some(snr_db) => listener.remark(format_args!(
                "the fold of a speed comes from the echo itself, and is sure from about {snr_db:.0} dB a burst"
            )),
            None => listener.warn(format_args!(
                "the PRFs alone cannot tell apart all speeds within ±{top_mps:.0} m/s, which leaves it to \
                 Doppler inside the pulse and the walk in range; {remedy}"
            )),
        }
    }
    if let Some(speed_mps) = blind.worst_speed_mps()
        && processing.clutter() != Clutter::None
        && blind.fewest_clear_bursts() < 2
    {
        let clear = blind.fewest_clear_bursts();
        listener.warn(format_args!(
            "the clutter notch leaves {clear} of the bursts to see a target at {speed_mps:.1} m/s"
        ));
    }
    if let Some((_, None)) = analysis.highest_lobe_db() {
        listener.warn("some directions look alike to the array at any SNR; lower max_off_axis_deg, or move an antenna");
    }
    if let Some(obstacle) = analysis.classic_obstacle()
        && processing.method() == Method::Classic
    {
        listener.warn(obstacle);
    }
}
