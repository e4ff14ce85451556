//! From a file and a radar to dwells.

mod agreement;
mod channels;
mod choice;
mod clock;
mod dwell;
mod layout;
mod origin;
mod reader;
mod reorder;
mod samples;
mod timeline;
mod timing;

use std::fmt;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use num_complex::{Complex32, Complex64};
use subpulse_radar::Radar;

pub use self::dwell::{Dwell, Fault, FaultKind, UncheckedDwell};
pub use self::origin::Origin;
pub use self::reader::DwellReader;
use crate::ReadOptions;
use crate::error::{Error, Result, check_limit};
use crate::formats::{self, Contents, sigmf};
use crate::storage::{Array, shape_text, squeezed};

/// An opened file of samples, in any of the formats that the crate reads.
///
/// It tells what the file holds; [`into_dwells`](Self::into_dwells) fits it to a radar.
pub struct Recording {
    path: PathBuf,
    origin: Origin,
    contents: Contents,
    options: ReadOptions,
}

impl fmt::Debug for Recording {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Recording({:?}, {})", self.path, self.format())
    }
}

impl ReadOptions {
    /// Opens a recording, or standard input for `-`, and reads its header.
    ///
    /// Fails if the file cannot be read, is damaged, or is in no known format.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Recording> {
        Origin::file(path).open(self)
    }

    /// Opens the bytes of a `.npy` file from memory, or from anywhere else. Messages call it `name`.
    pub fn open_npy(
        &self,
        name: &str,
        bytes: impl Read + Seek + Send + 'static,
    ) -> Result<Recording> {
        Origin::npy(name, bytes)?.open(self)
    }
}

impl Recording {
    /// Opens a recording with the default [`ReadOptions`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        ReadOptions::new().open(path)
    }

    #[doc(hidden)]
    pub fn opened_as(&self) -> (&Origin, &ReadOptions) {
        (&self.origin, &self.options)
    }

    #[doc(hidden)]
    pub fn is_raw(&self) -> bool {
        self.format() == formats::raw::FORMAT
    }

    fn invalid(&self, problem: impl Into<String>) -> Error {
        Error::content(&self.path, problem)
    }

    /// The name that messages use for the recording.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Every file that is read, none of which an output should replace.
    pub fn files(&self) -> &[PathBuf] {
        &self.contents.files
    }

    /// The name of the format, for people.
    pub fn format(&self) -> &'static str {
        self.contents.format
    }

    /// A line for people on each array or stream in the file: its name, shape and sample type.
    pub fn describe(&self) -> Vec<String> {
        self.contents.variables.iter().map(choice::describe).collect()
    }

    /// The number of interleaved channels.
    pub fn channels(&self) -> u64 {
        self.contents.channels.count()
    }

    /// The sample rate, if the file states one.
    pub fn sample_rate_hz(&self) -> Option<f64> {
        self.contents.sample_rate.map(|rate| rate.hz)
    }

    /// The centre frequency, if the file states one.
    pub fn carrier_hz(&self) -> Option<f64> {
        self.tunings_hz().next().map(|&(_, hz)| hz)
    }

    /// Zero stands for "baseband" or "unknown" in many recorders.
    fn tunings_hz(&self) -> impl Iterator<Item = &(u64, f64)> {
        self.contents.tunings_hz.iter().filter(|(_, hz)| *hz != 0.0)
    }

    /// When the first stored sample was taken, if the file says.
    pub fn start_time(&self) -> Option<crate::Utc> {
        self.contents.times.first().filter(|(sample, _)| *sample == 0).map(|&(_, time)| time)
    }

    /// The text of the radar file that it carries, and a name for that.
    pub(crate) fn radar_text(&self) -> Option<(String, &str)> {
        let text = self.contents.radar_text.as_ref()?;
        Some((format!("{} ({})", self.path.display(), sigmf::RADAR_KEY), text))
    }

    /// Up to `count` samples from the start, as scaled and in the order in which they are stored.
    pub fn first_samples(&self, count: usize) -> Result<Vec<Complex32>> {
        let array = self.choose(None, &mut Vec::new())?;
        let held = array.parts.len().map_or(u64::MAX, |(len, _)| len);
        let count = (count as u64).min(held);
        let limit = subpulse_radar::limits::DWELL_SAMPLES as u64;
        check_limit(&self.path, "the number of samples to hold at once", count, limit)?;
        let mut samples = read_start(&array, count as usize)?;
        if self.options.swap_iq {
            dwell::swap_iq(&mut samples);
        }
        Ok(samples)
    }

    /// Checks that the recording can be one of `radar`, and starts reading it dwell by dwell.
    ///
    /// Fails if its shape or stated rate contradicts the radar, or leaves the layout unclear.
    pub fn into_dwells(self, radar: &Radar) -> Result<DwellReader> {
        DwellReader::new(self, radar)
    }

    /// The whole of a file that holds one sampled pulse.
    pub(crate) fn into_pulse(self, sample_rate_hz: f64) -> Result<Vec<Complex64>> {
        self.check_sample_rate(sample_rate_hz)?;
        let mut array = self.choose(None, &mut Vec::new())?;
        if squeezed(&array.shape).len() > 1 {
            return Err(self.invalid(format!(
                "its shape is {}, but a pulse has one axis",
                shape_text(&array.shape)
            )));
        }
        let Some((count, _)) = array.parts.len().filter(|_| !array.bytes().is_pipe()) else {
            return Err(self.invalid("a pulse must be a file, not a pipe or a device"));
        };
        check_limit(
            &self.path,
            "the length of the pulse in samples",
            count,
            subpulse_waveform::MAX_TAPS as u64,
        )?;
        if self.contents.holds_arrays && !array.parts.datatype().complex {
            // These are chips such as 1 and 0, not the readings of a converter.
            array.parts.planes_mut()[0].scalar.full_scale = None;
        }
        array.bytes().unpack()?;
        let samples = read_start(&array, count as usize)?;
        Ok(samples
            .iter()
            .map(|sample| Complex64::new(sample.re.into(), sample.im.into()))
            .collect())
    }
}

fn read_start(array: &Array, count: usize) -> Result<Vec<Complex32>> {
    let channels = array.parts.channels();
    let mut samples = vec![Complex32::ZERO; count.next_multiple_of(channels)];
    let read = array.parts.read(0, &mut samples, &mut Vec::new())?;
    samples.truncate(count.min(read * channels));
    Ok(samples)
}
