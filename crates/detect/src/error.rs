/// Why a detector or its input was refused. Indices start at 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The false-alarm rate is not a usable probability.
    #[error("the false-alarm rate {rate:?} must be at least 1e-100 and below 1")]
    #[non_exhaustive]
    InvalidRate {
        /// The rate.
        rate: f64,
    },
    /// There are no training cells, or too many.
    #[error("{cells} training cells a side were asked for; ask for 1 to {limit}")]
    #[non_exhaustive]
    InvalidTraining {
        /// How many were asked for on each side.
        cells: usize,
        /// The most that are accepted.
        limit: usize,
    },
    /// The rank of an ordered statistic is not that of a training cell.
    #[error("rank {rank} must be from 1 to {cells}, the training cells of both sides")]
    #[non_exhaustive]
    InvalidRank {
        /// The rank.
        rank: usize,
        /// The training cells of both sides.
        cells: usize,
    },
    /// The slice is too short for the window or the index.
    #[error("{cells} cells were given and at least {needed} are needed")]
    #[non_exhaustive]
    TooShort {
        /// Its length.
        cells: usize,
        /// The shortest that would do.
        needed: usize,
    },
    /// The output is not as long as the input.
    #[error("there is room for {thresholds} thresholds, and there are {cells} cells")]
    #[non_exhaustive]
    LengthMismatch {
        /// The length of the input.
        cells: usize,
        /// The length of the output.
        thresholds: usize,
    },
    /// A power is negative or not finite.
    #[error("cell {index} is {power:?}; a power must be finite and not negative (nor in dB)")]
    #[non_exhaustive]
    InvalidPower {
        /// The cell.
        index: usize,
        /// What it holds.
        power: f64,
    },
    /// A cell is lower than a neighbour, or one of the three is not finite.
    #[error(
        "cell {index} is not a finite peak: it and its neighbours have the heights {heights:?}"
    )]
    #[non_exhaustive]
    NotAPeak {
        /// The cell.
        index: usize,
        /// The heights before, at and after it.
        heights: [f64; 3],
    },
}
