use num_complex::Complex32;

/// Why a receiver could not be planned or run.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The radar cannot tell apart all the speeds that were asked for.
    #[error(
        "max_speed_mps is {max_speed_mps}, but this radar resolves speeds only up to \
         {resolvable_mps:.1} m/s: {mend}"
    )]
    #[non_exhaustive]
    SpeedUnresolvable {
        /// What was asked for.
        max_speed_mps: f64,
        /// The most that the PRFs and subpulses can do.
        resolvable_mps: f64,
        /// What sets the limit, and how to raise it.
        mend: String,
    },
    /// The radar does not suit the method.
    #[error("{reason}")]
    #[non_exhaustive]
    Unsuitable {
        /// What is needed, what was given, and the remedy.
        reason: String,
    },
    /// The plan would pass one of the receiver's limits.
    #[error("the receiver would need {needed} {unit}, over its limit of {limit}; {mend}")]
    #[non_exhaustive]
    TooLarge {
        /// What the plan needs.
        needed: u64,
        /// What is allowed.
        limit: u64,
        /// What is counted.
        unit: &'static str,
        /// Which settings bring it down.
        mend: &'static str,
    },
    /// The samples are not what the radar records.
    #[error("the samples are {rows} × {columns}, but must be {pulses} pulses × {samples} samples")]
    #[non_exhaustive]
    Shape {
        /// The rows given.
        rows: usize,
        /// The columns given.
        columns: usize,
        /// The pulses needed.
        pulses: usize,
        /// The samples of the gate.
        samples: usize,
    },
    /// A sample is NaN or infinite.
    #[error("sample {sample} of pulse {pulse} is NaN or infinite")]
    #[non_exhaustive]
    NotFinite {
        /// Its pulse, counted from the recording's first.
        pulse: u64,
        /// Its place in the gate.
        sample: usize,
    },
    /// The settings do not suit the radar.
    #[error(transparent)]
    Radar(#[from] subpulse_radar::Error),
    /// A pulse could not be modelled.
    #[error(transparent)]
    Waveform(#[from] subpulse_waveform::Error),
    /// A filter could not be planned.
    #[error(transparent)]
    Compress(#[from] subpulse_compress::Error),
    /// A cube could not be made.
    #[error(transparent)]
    Cube(#[from] subpulse_cube::Error),
    /// A CFAR detector could not be planned.
    #[error(transparent)]
    Detect(#[from] subpulse_detect::Error),
    /// The pulse counts could not serve as moduli.
    #[error(transparent)]
    Ccrt(#[from] subpulse_ccrt::Error),
    /// The array's field of view cannot be searched.
    #[error(transparent)]
    Array(#[from] subpulse_array::Error),
    /// The samples could not be conditioned.
    #[error(transparent)]
    Condition(#[from] subpulse_condition::Error),
}

impl Error {
    /// A scan that is too large is refused in the receiver's own terms.
    pub(crate) fn of_scan(cause: subpulse_cube::Error) -> Self {
        match cause {
            subpulse_cube::Error::Memory { bytes, .. } => {
                check_memory(bytes as f64).err().unwrap_or(cause.into())
            }
            subpulse_cube::Error::Unsuitable { reason, .. } => Self::Unsuitable { reason },
            other => other.into(),
        }
    }
}

pub(crate) fn check_memory(bytes: f64) -> Result<(), Error> {
    let mend = "use fewer pulses or samples, a shorter pulse or a lower max_speed_mps";
    within((bytes / f64::from(1 << 20)).ceil(), subpulse_cube::MOST_BYTES >> 20, "MiB", mend)
}

pub(crate) fn within(
    needed: f64,
    limit: u64,
    unit: &'static str,
    mend: &'static str,
) -> Result<(), Error> {
    if needed <= limit as f64 {
        Ok(())
    } else {
        Err(Error::TooLarge { needed: needed as u64, limit, unit, mend })
    }
}

pub(crate) fn check_finite(
    samples: &[Complex32],
    gate: usize,
    first_pulse: u64,
) -> Result<(), Error> {
    match samples.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite {
            pulse: first_pulse.wrapping_add((index / gate) as u64),
            sample: index % gate,
        }),
        None => Ok(()),
    }
}
