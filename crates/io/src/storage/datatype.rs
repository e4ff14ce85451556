use std::fmt;
use std::str::FromStr;

use super::{Kind, Scalar};
use crate::error::{Error, Result};
use crate::text;

/// How one sample is stored, named as in SigMF: `cf32_le`, `ci16_be`, `cu8`, `rf64_le` and so on.
///
/// Parsing ignores letter case, takes little-endian when no order is named, and also knows the
/// usual names of raw files (`cfile`, `cs16`, `sc16`, `fc32`) and NumPy's `complex64`.
///
/// ```
/// let datatype: subpulse_io::Datatype = "CS16".parse().unwrap();
/// assert_eq!(datatype.to_string(), "ci16_le");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datatype {
    pub(crate) complex: bool,
    pub(crate) scalar: Scalar,
}

impl Datatype {
    pub(crate) fn size(&self) -> u64 {
        self.scalar.size as u64 * if self.complex { 2 } else { 1 }
    }

    fn from_name(name: &str) -> Option<Self> {
        let big_endian = name.ends_with("_be");
        let name = name.strip_suffix("_be").or(name.strip_suffix("_le")).unwrap_or(name);
        let name = match name {
            "cfile" | "complex" | "complex64" => "cf32",
            "complex128" => "cf64",
            "c16" | "complex32s" => "ci16",
            "c8" | "complex16s" => "ci8",
            "complex16u" => "cu8",
            "complex32u" => "cu16",
            name => name,
        };
        let (letters, bits) = name.split_at_checked(2)?;
        let kind = match (letters, bits) {
            ("cf" | "fc" | "rf", "32" | "64") => Kind::Float,
            ("ci" | "cs" | "sc" | "ri", "8" | "16" | "32") => Kind::Signed,
            ("cu" | "uc" | "ru", "8" | "16" | "32") => Kind::Unsigned,
            _ => return None,
        };
        let scalar = Scalar::new(kind, bits.parse::<usize>().ok()? / 8, big_endian)?;
        Some(Self { complex: !letters.starts_with('r'), scalar })
    }
}

impl FromStr for Datatype {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::from_name(&name.trim().to_lowercase()).ok_or_else(|| Error::UnknownName {
            what: "datatype",
            value: text::excerpt(name),
            known: "c (complex) or r (real), then f32, f64, i8, i16, i32, u8, u16 or u32, then _le or _be, as in cf32_le",
        })
    }
}

impl fmt::Display for Datatype {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Scalar { kind, size, big_endian, .. } = self.scalar;
        let kind = match kind {
            Kind::Float => 'f',
            Kind::Signed => 'i',
            Kind::Unsigned => 'u',
        };
        let order = match (size, big_endian) {
            (1, _) => "",
            (_, true) => "_be",
            (_, false) => "_le",
        };
        write!(formatter, "{}{kind}{}{order}", if self.complex { 'c' } else { 'r' }, 8 * size)
    }
}
