//! `process --plot`: one dwell against range and speed, with its targets marked.

use std::cmp::Reverse;
use std::f64::consts::LN_2;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Context;
use ndarray::{Array2, ArrayView2};
use subpulse::cube::{CubePlan, DopplerCube};
use subpulse::{
    Complex32, Note, NoteKind, Processing, Radar, Receiver, Report, Target, Trajectory,
};
use subpulse_drive::{DwellReport, Job, Run};
use subpulse_plot::{Figure, HeatMap, Panel};

use super::sky::SkyMap;
use super::units::{METRES, METRES_A_SECOND, METRES_A_SECOND_SQUARED, Unit, decibels};
use super::{counted, noted, snr_axis, title_of};

const PANEL_SIZE: (u32, u32) = (420, 280);
const MOST_BURSTS: usize = 8;
const MOST_LABELS: usize = 12;

/// Keeps the dwell with the strongest target, or else the first with notes, or the first, and draws it at the end.
pub struct DwellPicture {
    title: String,
    radar: Radar,
    processing: Processing,
    waveforms: Vec<usize>,
    seen: Arc<Mutex<Seen>>,
}

#[derive(Default)]
struct Seen {
    dwells: u64,
    best: Option<Kept>,
}

struct Kept {
    dwell: u64,
    samples: Array2<Complex32>,
    report: Report,
}

impl Seen {
    /// Dwells may come in any order.
    fn offer(&mut self, dwell: u64, samples: ArrayView2<Complex32>, report: &Report) {
        let rank = |dwell, report: &Report| {
            (
                report.targets().first().map(Target::snr_db),
                !report.notes().is_empty(),
                Reverse(dwell),
            )
        };
        self.dwells += 1;
        if self
            .best
            .as_ref()
            .is_none_or(|best| rank(dwell, report) > rank(best.dwell, &best.report))
        {
            self.best = Some(Kept { dwell, samples: samples.to_owned(), report: report.clone() });
        }
    }
}

impl DwellPicture {
    /// Starts to process a job, and watches its dwells.
    pub fn watch(job: Job) -> anyhow::Result<(Self, Run<DwellReport>)> {
        let picture = Self {
            title: title_of(job.source().name()),
            radar: job.source().radar().clone(),
            processing: *job.processing(),
            waveforms: job.waveforms().to_vec(),
            seen: Arc::default(),
        };
        let seen = Arc::clone(&picture.seen);
        let run = job.process_watched(move |dwell, samples, report| {
            seen.lock().unwrap_or_else(PoisonError::into_inner).offer(dwell, samples, report);
        })?;
        Ok((picture, run))
    }

    pub fn figure(self) -> anyhow::Result<Figure> {
        let Seen { dwells, best } =
            std::mem::take(&mut *self.seen.lock().unwrap_or_else(PoisonError::into_inner));
        let kept = best.context("there is no sound dwell to draw")?;
        let (radar, processing) = (&self.radar, &self.processing);
        let receiver = &Receiver::for_waveforms(radar, processing, &self.waveforms)?;
        let whole = kept.whole_dwell(receiver)?;
        let mut panels =
            vec![if SkyMap::of(radar).is_some() { whole } else { whole.with_full_width() }];
        let mut subtitle = format!(
            "Dwell {}, with {}.",
            kept.dwell,
            counted(kept.report.targets().len() as u64, "target", "targets")
        );
        if dwells > 1 && !kept.report.targets().is_empty() {
            subtitle += &format!(" It holds the strongest in {dwells} dwells.");
        }
        subtitle += &noted(&kept.report.notes().iter().map(Note::kind).collect());
        // A staggered burst does not fold, and so has no folded picture.
        let is_even = |burst| radar.schedule().intervals_s(burst).len() == 1;
        let has_panels = radar.bursts().len() > 1
            && radar.channels() == 1
            && radar.recorded_pulse().is_none()
            && (0..radar.bursts().len()).all(is_even);
        if has_panels {
            panels.extend(kept.bursts(radar, processing)?);
        }
        if has_panels && radar.bursts().len() > MOST_BURSTS {
            subtitle +=
                &format!(" The first {MOST_BURSTS} of {} bursts are below.", radar.bursts().len());
        }
        if let Some(sky) = SkyMap::of(radar) {
            let bearings = Vec::from_iter(kept.report.targets().iter().filter_map(Target::bearing));
            panels.push(
                sky.of_bearings(&bearings, f64::from(PANEL_SIZE.0) / f64::from(PANEL_SIZE.1))?,
            );
        }
        if radar.channels() > 1 {
            subtitle += " Colours are those of the beam on the strongest echo.";
        }
        let (width, height) = if panels.len() == 1 { (2 * PANEL_SIZE.0, 420) } else { PANEL_SIZE };
        let figure = Figure::new(panels).with_columns(2).with_panel_size(width, height);
        Ok(figure.with_title(self.title).with_subtitle(subtitle))
    }
}

impl Kept {
    fn whole_dwell(&self, receiver: &Receiver) -> anyhow::Result<Panel> {
        let map =
            receiver.range_speed_map(self.samples.view(), self.dwell, PANEL_SIZE.1 as usize / 2)?;
        let snr_db: Vec<_> = map.snr().iter().map(|&snr| decibels(snr.into())).collect();
        let length = Unit::suiting(METRES, map.range_m());
        let speed = Unit::suiting(METRES_A_SECOND, map.range_rate_mps());
        let (title, quantity) = match receiver.folds_speeds() {
            true => ("One PRF, so speeds are folded", "Folded range rate"),
            false => ("All bursts together, at true speed", "Range rate"),
        };
        let mut picture = HeatMap::new(
            (length.axis("Range"), &length.of_all(map.range_m())),
            (speed.axis(quantity), &speed.of_all(map.range_rate_mps())),
            (snr_axis(&snr_db), &snr_db),
        )?;
        for (index, target) in self.report.targets().iter().enumerate() {
            let (range_m, rate_mps) = (target.range_m(), target.range_rate_mps());
            let mut label = format!("{}, {}", length.text(range_m, 2), speed.text(rate_mps, 1));
            if let Some(acceleration_mps2) = target.acceleration_mps2() {
                let unit = Unit::suiting(METRES_A_SECOND_SQUARED, &[acceleration_mps2]);
                label += &format!(", {}", unit.text(acceleration_mps2, 1));
            }
            if let Some(modulation_hz) = target.modulation_hz() {
                label += &format!(", lines {modulation_hz:.0} Hz apart");
            }
            if let Some(extent_m) = target.extent_m() {
                label +=
                    &format!(", {} long", Unit::suiting(METRES, &[extent_m]).text(extent_m, 0));
            }
            let label = if index < MOST_LABELS { &label } else { "" };
            picture = picture.with_mark(length.of(range_m), speed.of(rate_mps), label);
        }
        for note in self.report.notes() {
            let middle_m = note
                .value("min_range_m")
                .zip(note.value("max_range_m"))
                .map(|(near_m, far_m)| near_m.midpoint(far_m));
            if let Some(range_m) =
                middle_m.or(note.value("range_m").filter(|_| note.kind() == NoteKind::Unresolved))
            {
                picture = picture.with_mark(
                    length.of(range_m),
                    speed.of(note.value("range_rate_mps").unwrap_or(0.0)),
                    note.kind().name(),
                );
            }
        }
        Ok(picture.with_title(title).into())
    }

    fn bursts(&self, radar: &Radar, processing: &Processing) -> anyhow::Result<Vec<Panel>> {
        let plan = CubePlan::new(radar, processing)?;
        let mut maps = Vec::new();
        for burst in 0..radar.bursts().len().min(MOST_BURSTS) {
            let cube = plan.cube(self.samples.view(), self.dwell, burst)?;
            maps.push((cube.axes().clone(), folded_snr_db(&cube)));
        }
        let colors = snr_axis(maps.iter().flat_map(|map| &map.1));
        let mut panels = Vec::new();
        for (index, (axes, snr_db)) in maps.iter().enumerate() {
            let length = Unit::suiting(METRES, axes.range_m());
            let speed = Unit::suiting(METRES_A_SECOND, axes.range_rate_mps());
            let mut picture = HeatMap::new(
                (length.axis("Range"), &length.of_all(axes.range_m())),
                (speed.axis("Folded range rate"), &speed.of_all(axes.range_rate_mps())),
                (colors.clone(), snr_db),
            )?;
            for target in self.report.targets() {
                let sidebands =
                    target.modulation_hz().into_iter().flat_map(|hz| [(-hz, "−1"), (hz, "+1")]);
                for (offset_hz, label) in sidebands.chain([(0.0, "")]) {
                    if let Some((range_m, rate_mps)) = as_seen((target, offset_hz), radar, index) {
                        picture = picture.with_mark(length.of(range_m), speed.of(rate_mps), label);
                    }
                }
            }
            let burst = radar.bursts()[index];
            let title =
                format!("Burst {index}: {} pulses at {} Hz", burst.pulses(), burst.prf_hz());
            panels.push(picture.with_title(title).into());
        }
        Ok(panels)
    }
}

/// The noise's mean power is its median over ln 2, which targets hardly move.
fn folded_snr_db(cube: &DopplerCube) -> Vec<f64> {
    let mut cells: Vec<f64> = cube.power().into_iter().collect();
    let middle = cells.len() / 2;
    let median = *cells.select_nth_unstable_by(middle, f64::total_cmp).1;
    let map = cube.combined_map();
    let noise = map.fold(median / LN_2, |noise, power| noise.max(power * 1e-10));
    map.iter().map(|power| decibels(power / noise.max(f64::MIN_POSITIVE))).collect()
}

/// A target's range in the middle of a burst, and the range rate of its line at this offset, folded
/// onto that burst's bins.
fn as_seen((target, offset_hz): (&Target, f64), radar: &Radar, index: usize) -> Option<(f64, f64)> {
    let (burst, times_s) =
        (radar.bursts()[index], &radar.schedule().times_s()[radar.schedule().pulses(index)]);
    let motion = Trajectory::new(
        target.range_m(),
        target.range_rate_mps(),
        target.acceleration_mps2().unwrap_or(0.0),
    );
    let echo = radar.arrival(&motion, times_s[0].midpoint(times_s[times_s.len() - 1]))?;
    let lowest_hz = -((burst.pulses() / 2) as f64 + 0.5) * burst.bin_hz();
    let folded_hz =
        lowest_hz + (echo.doppler_hz() + offset_hz - lowest_hz).rem_euclid(burst.prf_hz());
    Some((
        radar.range_m(radar.landing(radar.schedule().pulses(index).start as u64, echo.lag()).1),
        radar.range_rate_mps(folded_hz),
    ))
}
