//! What the matched filter makes of every delay and Doppler shift.

use std::path::Path;

use anyhow::{Context, bail, ensure};
use ndarray::Axis as Dimension;
use subpulse::Waveform;
use subpulse::waveform::{Ambiguity, Shape};
use subpulse_io::RadarFile;
use subpulse_plot::{Axis, Chart, Figure, HeatMap, Panel, Series};

use super::units::{HERTZ, METRES_A_SECOND, SECONDS, Unit, decibels};
use super::{counted, title_of};

const MOST_WAVEFORMS: usize = 8;
const MOST_CELLS: usize = 1 << 23;
const FLOOR_DB: f64 = -40.0;

#[derive(clap::Args)]
pub struct AmbiguityArgs {
    /// Show shifts within ± this [default: the top speed's, or what the subpulses span]
    #[arg(long, value_name = "HZ")]
    max_doppler_hz: Option<f64>,

    /// Draw only this waveform, counted from 0 [default: all, up to 8]
    #[arg(long, value_name = "INDEX")]
    waveform: Option<usize>,
}

impl AmbiguityArgs {
    /// `name` is what the title and messages call the radar.
    pub fn figure(&self, file: &RadarFile, name: &Path) -> anyhow::Result<Figure> {
        let (radar, span_hz) = (file.radar(), self.span_hz(file, name)?);
        let mut panels = Vec::new();
        for index in self.chosen(radar.waveforms().len(), name)? {
            let waveform = &radar.waveforms()[index];
            let shifts_hz = shifts_hz(waveform, radar.sample_rate_hz(), span_hz)?;
            let ambiguity = Ambiguity::new(waveform, radar.sample_rate_hz(), &shifts_hz)?;
            let number =
                if radar.waveforms().len() > 1 { format!("{index}: ") } else { String::new() };
            panels.extend(draw(&ambiguity, number + &describe(waveform))?);
        }
        let speed_mps = radar.range_rate_mps(-span_hz);
        let subtitle = format!(
            "Doppler is positive when closing; {} is a speed of {}.",
            Unit::suiting(HERTZ, &[span_hz]).text(span_hz, 1),
            Unit::suiting(METRES_A_SECOND, &[speed_mps]).text(speed_mps, 1),
        );
        Ok(Figure::new(panels)
            .with_columns(3)
            .with_panel_size(290, 250)
            .with_title(format!("Ambiguity function: {}", title_of(name)))
            .with_subtitle(subtitle))
    }

    /// Shifts past half the sample rate would only repeat the picture.
    fn span_hz(&self, file: &RadarFile, name: &Path) -> anyhow::Result<f64> {
        let (radar, processing) = (file.radar(), file.processing());
        let limit_hz = radar.sample_rate_hz() / 2.0;
        if let Some(span_hz) = self.max_doppler_hz {
            ensure!(
                span_hz > 0.0 && span_hz <= limit_hz,
                "--max-doppler-hz is {span_hz}; give a value above 0 and up to {limit_hz}, half \
                 the sample rate in {}",
                name.display(),
            );
            return Ok(span_hz);
        }
        let subpulses =
            processing.subpulses_for(radar).with_context(|| name.display().to_string())?;
        let bin_hz = radar.sample_rate_hz() / radar.longest_taps() as f64;
        let top_hz = processing.max_speed_mps().map(|speed| radar.doppler_hz(-speed));
        Ok(top_hz.unwrap_or(subpulses as f64 * bin_hz / 2.0).max(2.0 * bin_hz).min(limit_hz))
    }

    fn chosen(&self, count: usize, name: &Path) -> anyhow::Result<std::ops::Range<usize>> {
        match self.waveform {
            Some(index) if index < count => Ok(index..index + 1),
            None if count <= MOST_WAVEFORMS => Ok(0..count),
            _ => bail!(
                "{} has {}; choose one with --waveform, from 0 to {}",
                name.display(),
                counted(count as u64, "waveform", "waveforms"),
                count - 1,
            ),
        }
    }
}

/// Up to 120 shifts each side of zero, or more where that would be under two a resolution cell.
fn shifts_hz(waveform: &Waveform, sample_rate_hz: f64, span_hz: f64) -> anyhow::Result<Vec<f64>> {
    let affordable = (MOST_CELLS / (4 * waveform.taps(sample_rate_hz)?)).max(4);
    let needed = (2.0 * span_hz * waveform.width_s() - 1e-6).ceil() as usize;
    ensure!(
        needed <= affordable,
        "±{span_hz} Hz takes too many cells for a pulse of {} s; give --max-doppler-hz {} or less",
        waveform.width_s(),
        affordable as f64 / (2.0 * waveform.width_s()),
    );
    let side = needed.max(120).min(affordable) as i32;
    Ok((-side..=side).map(|step| span_hz * f64::from(step) / f64::from(side)).collect())
}

fn describe(waveform: &Waveform) -> String {
    let width = Unit::suiting(SECONDS, &[waveform.width_s()]).text(waveform.width_s(), 1);
    match waveform.shape() {
        Shape::Lfm { .. } => format!("LFM, {width}"),
        Shape::Code { phases_deg, .. } => format!("{}-chip code, {width}", phases_deg.len()),
        Shape::Noise { .. } => format!("Noise, {width}"),
        _ => format!("Sampled pulse, {width}"),
    }
}

fn draw(ambiguity: &Ambiguity, title: String) -> anyhow::Result<[Panel; 3]> {
    let time = Unit::suiting(SECONDS, ambiguity.delay_s());
    let frequency = Unit::suiting(HERTZ, ambiguity.doppler_hz());
    let (delay, doppler) =
        (time.of_all(ambiguity.delay_s()), frequency.of_all(ambiguity.doppler_hz()));
    let (delay_axis, doppler_axis) = (time.axis("Delay"), frequency.axis("Doppler shift"));
    // Exact nulls are raised to a level that lines can reach, off the bottom of the chart.
    let power_db = ambiguity.power().mapv(|power| decibels(power).max(2.0 * FLOOR_DB));
    let power_axis = |top_db| Axis::linear("Power (dB)").with_limits(FLOOR_DB, top_db);

    let cells = power_db.as_standard_layout();
    let cells = (power_axis(0.0), cells.as_slice().unwrap_or_default());
    let map = HeatMap::new((delay_axis.clone(), &delay), (doppler_axis.clone(), &doppler), cells)?;
    let still = Series::line(&delay, &power_db.row(doppler.len() / 2).to_vec())?;
    let at_true_delay = Series::line(&doppler, &power_db.column(delay.len() / 2).to_vec())?;
    let strongest = power_db.fold_axis(Dimension(1), f64::MIN, |peak, &db| peak.max(db));
    let loss = Chart::new(doppler_axis, power_axis(2.0))
        .with_series(at_true_delay.with_label("true delay"))
        .with_series(Series::dashed(&doppler, &strongest.to_vec())?.with_label("any delay"));
    let sidelobes = Chart::new(delay_axis, power_axis(2.0)).with_series(still);
    Ok([
        map.with_title(title).into(),
        sidelobes.with_title("With no Doppler shift").into(),
        loss.with_title("Doppler loss").into(),
    ])
}
