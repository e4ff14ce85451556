//! SDRangel's `.sdriq`: 32 bytes that end in their own checksum, and then I and Q.

use super::Fields;
use crate::Utc;
use crate::error::Result;
use crate::formats::{Contents, StatedRate};
use crate::storage::{Bytes, Datatype, Kind, Scalar};

const HEADER_BYTES: usize = 32;
/// Older versions count seconds, and newer ones milliseconds.
const FEWEST_MILLISECONDS: u64 = 100_000_000_000;

pub(in crate::formats) fn is_marked(head: &[u8]) -> bool {
    let (mut checksum, fields) = (flate2::Crc::new(), Fields { bytes: head, big_endian: false });
    checksum.update(&head[..head.len().min(28)]);
    matches!(fields.whole(20, 4), 16 | 24) && fields.whole(28, 4) == u64::from(checksum.sum())
}

pub(in crate::formats) fn open(bytes: &Bytes) -> Result<Contents> {
    let header = bytes.head(HEADER_BYTES)?;
    if !is_marked(&header) {
        return Err(bytes.invalid(
            "its .sdriq header fails its checksum; if the samples are sound, give <header_bytes> 32 and their <datatype>",
        ));
    }
    let fields = Fields { bytes: &header, big_endian: false };
    // Samples of 24 bits are stored in 32.
    let used = fields.whole(20, 4) as usize / 8;
    let scalar = Scalar {
        kind: Kind::Signed,
        size: used.next_power_of_two(),
        big_endian: false,
        full_scale: Some((Kind::Signed, used)),
    };
    let stamp = fields.whole(12, 8);
    let nanoseconds =
        u128::from(stamp) * if stamp < FEWEST_MILLISECONDS { 1_000_000_000 } else { 1_000_000 };
    let (samples, datatype) = (bytes.from(HEADER_BYTES as u64), Datatype { complex: true, scalar });
    Ok(Contents {
        sample_rate: StatedRate::of_header(fields.whole(0, 4) as f64, 0.999),
        tunings_hz: vec![(0, fields.whole(4, 8) as f64)],
        tuning_name: "its centre frequency",
        times: Vec::from_iter(
            Utc::since_1970(nanoseconds).filter(|_| stamp > 0).map(|time| (0, time)),
        ),
        ..Contents::interleaved("SDRangel", samples, datatype, 1)
    })
}
