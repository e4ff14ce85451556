/// Why an array cannot be, or cannot be searched. Parameters are named as their keys in a radar file.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is outside its range.
    #[error("{name} is {value}, but must be {expected}")]
    #[non_exhaustive]
    OutOfRange {
        /// The parameter.
        name: &'static str,
        /// What was given.
        value: f64,
        /// What is allowed.
        expected: &'static str,
    },
    /// A list does not have a value for each channel.
    #[error("{name} has {given} values, but positions_m has {channels}; give one for each channel")]
    #[non_exhaustive]
    Length {
        /// The list.
        name: &'static str,
        /// Its length.
        given: usize,
        /// The array's channels.
        channels: usize,
    },
    /// Two antennas are in one place.
    #[error(
        "positions_m puts channels {} and {} both at {position_m:?}; give each its own place",
        channels[0], channels[1]
    )]
    #[non_exhaustive]
    SamePlace {
        /// Their numbers, from 0.
        channels: [usize; 2],
        /// East, north and up.
        position_m: [f64; 3],
    },
    /// The field of view holds too many beam widths.
    #[error(
        "the field of view holds {directions} directions to search, but {limit} is the limit for these \
         channels; lower max_off_axis_deg, and check that positions_m is in metres"
    )]
    #[non_exhaustive]
    TooManyDirections {
        /// About how many it holds.
        directions: u64,
        /// What is allowed.
        limit: u64,
    },
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::OutOfRange { name, value, expected }) }
}
