//! NumPy's `.npy`: a magic string, a Python dictionary, and the array's bytes.

use super::{Contents, Variable};
use crate::error::{Result, check_limit};
use crate::storage::{Array, Bytes, Datatype, Kind, Parts, Scalar, element_count, unsigned};
use crate::{limits, text};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: u64 = 1 << 16;

pub(super) fn open(bytes: &Bytes) -> Result<Contents> {
    let (array, cut) = array(bytes)?;
    let variables = vec![Variable::of(array)];
    Ok(Contents { format: "NumPy", variables, holds_arrays: true, cut, ..Contents::default() })
}

struct Header {
    datatype: std::result::Result<Datatype, String>,
    shape: Vec<u64>,
    column_major: bool,
    size: u64,
}

/// A member of an `.npz` archive, which `open` gives anew each time.
pub(super) fn variable(
    name: String,
    open: impl Fn() -> Result<Bytes> + Send + 'static,
) -> Result<Variable> {
    let bytes = open()?;
    let Header { datatype, shape, .. } = header(&bytes)?;
    let whole = move || match array(&open()?)? {
        (array, Some(cut)) => Err(array.bytes().invalid(format!("{cut}, so copy it again"))),
        (array, None) => Ok(array),
    };
    Ok(Variable { name, shape, datatype, open: Box::new(whole) })
}

/// With what is wrong, if its data ends early.
fn array(bytes: &Bytes) -> Result<(Array, Option<String>)> {
    let Header { datatype, shape, column_major, size } = header(bytes)?;
    let datatype = datatype.map_err(|what| {
        bytes.invalid(format!(
            "the array is {what}; save the samples as numbers, such as astype(\"complex64\")"
        ))
    })?;
    let (data, cut) = bytes.claimed(size, element_count(&shape).saturating_mul(datatype.size()))?;
    let end = size.saturating_add(data.len().unwrap_or(0));
    if bytes.len().is_some_and(|len| len > end) {
        return Err(bytes.invalid(format!(
            "more data follows the array that its header describes, at byte {end}; save one array, once"
        )));
    }
    Ok((Array { shape, column_major, parts: Parts::packed(data, datatype) }, cut))
}

fn header(bytes: &Bytes) -> Result<Header> {
    let length_size = match bytes.head(8)?.strip_prefix(MAGIC) {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        Some([major, _]) => {
            return Err(bytes.invalid(format!(
                "version {major} of the .npy format is not known; the file may be damaged"
            )));
        }
        _ => {
            return Err(bytes.invalid(
                "it has no NumPy header; write it with numpy.save, or if it came from tofile, \
                 rename it to end in its sample type, such as .cf32",
            ));
        }
    };
    let length = unsigned(&bytes.exact(8, length_size)?, false);
    check_limit(bytes.path(), "the length of its header in bytes", length, LONGEST_HEADER)?;
    let dictionary = String::from_utf8_lossy(&bytes.exact(8 + length_size, length)?).into_owned();
    let compact = dictionary.replace(char::is_whitespace, "").replace('"', "'");
    let header = parse(&compact, 8 + length_size + length).ok_or_else(|| {
        bytes.invalid(format!("its NumPy header is damaged: {}", text::excerpt(dictionary.trim())))
    })?;
    check_limit(bytes.path(), "the number of axes", header.shape.len() as u64, limits::AXES)?;
    Ok(header)
}

/// Parses the dictionary, given without spaces.
fn parse(dictionary: &str, size: u64) -> Option<Header> {
    let value = |key: &str| Some(dictionary.split_once(&format!("'{key}':"))?.1);
    let lengths = value("shape")?.strip_prefix('(')?.split_once(')')?.0.split_terminator(',');
    // Python 2 wrote long integers with an L.
    let mut shape: Vec<u64> =
        lengths.map(|n| n.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
    if shape.is_empty() {
        shape.push(1);
    }
    let column_major = match value("fortran_order")?.split([',', '}']).next()? {
        "True" => true,
        "False" => false,
        _ => return None,
    };
    let descr = value("descr")?;
    let datatype = match descr.strip_prefix('[') {
        Some(fields) => iq_record(fields.split_once(']')?.0)
            .ok_or_else(|| "a structured array that is not a pair of I and Q".to_owned()),
        None => {
            let code = descr.strip_prefix('\'')?.split_once('\'')?.0;
            plain_type(code).ok_or_else(|| match code {
                "|O" => "a pickled object array, which is never loaded".to_owned(),
                _ => format!("of dtype {}, which is not read", text::excerpt(code)),
            })
        }
    };
    Some(Header { datatype, shape, column_major, size })
}

fn plain_type(code: &str) -> Option<Datatype> {
    let (letter, size) = code.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
    let (kind, size) = match (letter, size.parse().ok()?) {
        ("c", size @ (8 | 16)) => (Kind::Float, size / 2),
        ("f", size) => (Kind::Float, size),
        ("i", size @ (1 | 2 | 4 | 8)) => (Kind::Signed, size),
        ("u", size @ (1 | 2 | 4 | 8)) => (Kind::Unsigned, size),
        _ => return None,
    };
    Some(Datatype {
        complex: letter == "c",
        scalar: Scalar::new(kind, size, code.starts_with('>'))?,
    })
}

/// Records such as `('re','<i2'),('im','<i2')`, NumPy's only way to hold complex integers.
fn iq_record(fields: &str) -> Option<Datatype> {
    let pieces: Vec<&str> = fields.split('\'').collect();
    let ["(", first, ",", code, "),(", second, ",", other_code, ")"] = pieces[..] else {
        return None;
    };
    let is_pair = super::is_iq_pair(first, second) && code == other_code;
    plain_type(code)
        .filter(|part| is_pair && !part.complex)
        .map(|part| Datatype { complex: true, ..part })
}
