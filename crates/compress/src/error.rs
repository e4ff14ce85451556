/// Why a plan could not be made or run.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A count is outside its range.
    #[error("{name} is {value}, but must be from {least} to {most}")]
    #[non_exhaustive]
    Count {
        /// The parameter.
        name: &'static str,
        /// What was given.
        value: usize,
        /// The smallest allowed.
        least: usize,
        /// The largest allowed.
        most: usize,
    },
    /// A number is NaN or infinite, or a replica is all zeros.
    #[error("{name} is {value}, which cannot be used")]
    #[non_exhaustive]
    Unusable {
        /// The parameter.
        name: &'static str,
        /// What was given.
        value: f64,
    },
    /// A buffer does not have the length that the plan was made for.
    #[error("{name} has {length} samples, but the plan needs {expected}")]
    #[non_exhaustive]
    Length {
        /// The buffer.
        name: &'static str,
        /// Its length.
        length: usize,
        /// The length that fits.
        expected: usize,
    },
}

/// No plan holds more complex numbers than this.
pub(crate) const MAX_CELLS: usize = 1 << 26;

pub(crate) fn count(
    name: &'static str,
    value: usize,
    least: usize,
    most: usize,
) -> Result<(), Error> {
    if (least..=most).contains(&value) {
        Ok(())
    } else {
        Err(Error::Count { name, value, least, most })
    }
}

pub(crate) fn length(name: &'static str, length: usize, expected: usize) -> Result<(), Error> {
    if length == expected { Ok(()) } else { Err(Error::Length { name, length, expected }) }
}

/// Checks that a buffer is a whole number of rows.
pub(crate) fn whole_rows(name: &'static str, given: usize, row: usize) -> Result<(), Error> {
    length(name, given, given.next_multiple_of(row))
}
