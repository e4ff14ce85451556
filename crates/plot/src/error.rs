use std::path::PathBuf;

/// Why a picture cannot be drawn.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Slices that belong together differ in length.
    #[error("{name} has {found} values, but the coordinates call for {expected}")]
    #[non_exhaustive]
    Length {
        /// The slice that does not fit.
        name: &'static str,
        /// Its length.
        found: usize,
        /// The length that would fit.
        expected: usize,
    },
    /// An axis was given limits that it cannot show.
    #[error(
        "axis {label:?} cannot run from {low} to {high}: \
         the limits must be finite and in order, and above 0 on a log axis"
    )]
    #[non_exhaustive]
    Limits {
        /// The label of the axis.
        label: String,
        /// The lower limit.
        low: f64,
        /// The upper limit.
        high: f64,
    },
    /// A heat map's cell has no place on its axis.
    #[error("cell {index} of axis {label:?} is at {value}, which that axis cannot show")]
    #[non_exhaustive]
    Coordinate {
        /// The label of the axis.
        label: String,
        /// The index of the coordinate.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// A panel or the whole figure is too small or too large.
    #[error("{name} is {value} points, outside the {min} to {max} that can be drawn")]
    #[non_exhaustive]
    Size {
        /// The dimension at fault.
        name: &'static str,
        /// Its value.
        value: u32,
        /// The least allowed.
        min: u32,
        /// The most allowed.
        max: u32,
    },
    /// A file name ends in neither `.png` nor `.svg`.
    #[error("{}: a picture's name must end in .png or .svg", path.display())]
    #[non_exhaustive]
    Extension {
        /// The file name.
        path: PathBuf,
    },
    /// The rasteriser or the PNG encoder failed.
    #[error("the picture could not be encoded: {reason}")]
    #[non_exhaustive]
    Encoding {
        /// What it reported.
        reason: String,
    },
}

impl Error {
    pub(crate) fn check_length(
        name: &'static str,
        found: usize,
        expected: usize,
    ) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Length { name, found, expected }) }
    }

    pub(crate) fn encoding(cause: impl ToString) -> Self {
        Self::Encoding { reason: cause.to_string() }
    }
}
