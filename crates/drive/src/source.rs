//! What is known of a recording besides its samples, and what its user is told about it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use subpulse::Radar;
use subpulse_io::{Dwell, DwellReader, Intervals, Message, Utc};

use crate::error::message;

/// Something to tell the user that is no result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notice {
    is_warning: bool,
    message: Message,
}

impl Notice {
    fn remark(text: &str) -> Self {
        Self { is_warning: false, message: message(text) }
    }

    /// Whether results may be missing or misread because of it. The others only say what was done.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// The text.
    pub fn message(&self) -> &Message {
        &self.message
    }
}

/// An opened recording, without its samples.
#[derive(Debug, Clone)]
pub struct Source {
    pub(crate) name: PathBuf,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) dwells: Option<Range<u64>>,
    pub(crate) radar: Radar,
    pub(crate) start_time: Option<Utc>,
    pub(crate) first_tuning_hz: Option<f64>,
    /// What holds against all of its targets.
    pub(crate) doubt: Option<subpulse::Reason>,
}

impl Source {
    /// The name that messages use for it.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// Every file that is read, none of which an output should replace.
    pub fn files(&self) -> Vec<&Path> {
        self.files.iter().map(PathBuf::as_path).collect()
    }

    /// The radar that it is processed with: see [`DwellReader::radar`].
    pub fn radar(&self) -> &Radar {
        &self.radar
    }

    /// When the first pulse starts, if that is known.
    pub fn start_time(&self) -> Option<Utc> {
        self.start_time
    }

    /// The dwells that were asked for, unless that was left open.
    pub fn dwells(&self) -> Option<Range<u64>> {
        self.dwells.clone()
    }

    pub(crate) fn utc(&self, time_s: f64) -> Option<Utc> {
        self.start_time?.after(time_s)
    }

    /// From the recording's first pulse to the dwell's.
    pub(crate) fn time_s(&self, dwell: &Dwell) -> f64 {
        dwell.index() as f64 * self.radar.dwell_duration_s() + dwell.paused_s()
    }

    /// The file that a fault in the settings should be looked for in.
    pub(crate) fn radar_path(&self) -> &Path {
        let is_toml =
            |path: &&PathBuf| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
        self.files.iter().find(is_toml).unwrap_or(&self.name)
    }

    pub(crate) fn warning(&self, text: &str) -> Notice {
        warning_about(&self.name, message(text))
    }

    /// What opening it has shown.
    pub(crate) fn opening(&self, reader: &DwellReader) -> Vec<Notice> {
        let warnings =
            reader.messages().iter().map(|warning| warning_about(&self.name, warning.clone()));
        warnings.chain(alignment(reader)).collect()
    }

    /// Where a spoiled dwell's faults are, and the `consequence`.
    #[doc(hidden)]
    pub fn faults(&self, dwell: &Dwell, consequence: &str) -> Option<Notice> {
        const SHOWN: usize = 3;
        let (shown, others) = dwell.faults().split_at(dwell.faults().len().min(SHOWN));
        let mut faults: Vec<String> = shown.iter().map(ToString::to_string).collect();
        if !others.is_empty() {
            faults.push(format!(
                "and {} more",
                others.iter().map(|fault| fault.count()).sum::<u64>()
            ));
        }
        dwell.is_spoiled().then(|| {
            self.warning(&format!(
                "dwell {} has {}; {consequence}",
                dwell.index(),
                faults.join(", ")
            ))
        })
    }

    /// How far a run got that ended early, after `done` of `total` dwells.
    pub(crate) fn stopping(&self, done: u64, total: Option<u64>, next_dwell: u64) -> Notice {
        let (time_s, dwells) = (
            done as f64 * self.radar.dwell_duration_s(),
            if done == 1 { "dwell" } else { "dwells" },
        );
        Notice::remark(&match total {
            Some(total) => format!(
                "stopped after {done} of {total} dwells, or {time_s:.3} s; <dwells> {next_dwell}.. goes on from there"
            ),
            None => format!("stopped after {done} {dwells}, or {time_s:.3} s"),
        })
    }

    /// After the last dwell: how the tuning drifted, and what was left over or lay past the end.
    #[doc(hidden)]
    pub fn ending(&self, reader: &DwellReader) -> Vec<Notice> {
        let mut notices = Vec::new();
        if let (Some(first_hz), Some(last)) = (self.first_tuning_hz, reader.alignment())
            && (last.tuning_error_hz - first_hz).abs()
                > 1e-3 / self.radar.schedule().shortest_interval_s()
        {
            notices.push(Notice::remark(&format!(
                "the tuning offset drifted to {:+.0} Hz",
                last.tuning_error_hz
            )));
        }
        if let Some(leftover) = reader.leftover() {
            notices.push(self.warning(&leftover));
        } else if let (Some(dwells), Some(0), Some(pulses)) =
            (&self.dwells, reader.dwell_count(), reader.pulse_count())
        {
            let (first, count) = (dwells.start, pulses / self.radar.pulses_per_dwell() as u64);
            notices.push(
                self.warning(&format!(
                    "<dwells> starts at {first}, but it has only {count} dwells"
                )),
            );
        }
        notices
    }
}

pub(crate) fn warning_about(name: &Path, message: Message) -> Notice {
    Notice { is_warning: true, message: message.about(name) }
}

fn alignment(reader: &DwellReader) -> Option<Notice> {
    let (seen, radar) = (reader.alignment()?, reader.radar());
    let intervals_s =
        (0..radar.bursts().len()).flat_map(|burst| radar.schedule().intervals_s(burst));
    let in_samples = |interval_s: &f64| format!("{:.3}", interval_s * radar.sample_rate_hz());
    let samples = intervals_s.take(12).map(in_samples).collect::<Vec<_>>().join(", ");
    let timing = match seen.intervals {
        Intervals::AsDescribed => {
            format!("the sample clock is off by {:+.1} ppm", seen.clock_error_ppm)
        }
        Intervals::WholeSamples => {
            format!("the intervals are rounded to whole samples ({samples})")
        }
        _ => format!(
            "the intervals differ from the radar file's, and are taken as measured ({samples} samples)"
        ),
    };
    Some(Notice::remark(&format!(
        "the transmit leakage ({:.0} dB) puts the first pulse at sample {:.2}; {timing}, and the tuning offset is {:+.0} Hz",
        seen.leakage_db,
        reader.start_sample(),
        seen.tuning_error_hz
    )))
}
