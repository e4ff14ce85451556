/// Why samples could not be conditioned.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The samples are not one dwell of the radar.
    #[error(
        "there are {samples} samples in {rows} rows, but a dwell is {pulses} pulses × {gate} samples"
    )]
    #[non_exhaustive]
    Shape {
        /// The samples given.
        samples: usize,
        /// The rows given.
        rows: usize,
        /// The pulses of a dwell.
        pulses: usize,
        /// The samples of the gate.
        gate: usize,
    },
    /// A transform could not be planned.
    #[error(transparent)]
    Compress(#[from] subpulse_compress::Error),
}
