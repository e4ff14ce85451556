//! Whether bytes look more like samples of another type than the one they are said to be.
//!
//! Under the right type, samples have few different sizes and take few bits to describe. Under a
//! wrong one they look like random bytes.

use std::collections::BTreeMap;

use super::{Datatype, Kind, Scalar, unsigned};

pub(crate) const JUDGED_BYTES: usize = 1 << 15;
/// Another type must save this share of the bits, and the stated one must need more than that.
const SAVING: f64 = 0.07;
const SUSPICIOUS: f64 = 0.6;

/// The share of the bits that it takes to give each number's highest and lowest set bit, and then
/// those between.
fn cost(bytes: &[u8], scalar: Scalar) -> f64 {
    let (bits, words) = (
        8 * scalar.size as u32,
        bytes.chunks_exact(scalar.size).map(|word| unsigned(word, scalar.big_endian)),
    );
    let classes: Vec<((u64, u32), u32)> = if scalar.kind == Kind::Float {
        let fraction = match bits {
            16 => 10,
            32 => 23,
            _ => 52,
        };
        let class = |word: u64| {
            let zeros = word.trailing_zeros().min(fraction);
            ((word << (65 - bits) >> (65 - bits + fraction), zeros), fraction - zeros + 1)
        };
        words.map(class).collect()
    } else {
        let value = |word: u64| match scalar.kind {
            Kind::Signed => i128::from((word << (64 - bits)) as i64 >> (64 - bits)),
            _ => i128::from(word),
        };
        let mut values: Vec<i128> = words.map(value).collect();
        let middle = values.len() / 2;
        let centre = *values.select_nth_unstable(middle).1;
        let class = |value: &i128| {
            let size = value.abs_diff(centre);
            let (length, zeros) = (128 - size.leading_zeros(), size.trailing_zeros());
            (
                (u64::from(length), zeros),
                length.saturating_sub(zeros + 1) + u32::from(size > 0 && length == zeros + 1),
            )
        };
        values.iter().map(class).collect()
    };
    let mut counts = BTreeMap::new();
    classes.iter().for_each(|(class, _)| *counts.entry(class).or_insert(0.0) += 1.0);
    let naming: f64 =
        counts.values().map(|count| count * (classes.len() as f64 / count).log2()).sum();
    (naming + classes.iter().map(|(_, rest)| f64::from(*rest)).sum::<f64>())
        / (8 * bytes.len()) as f64
}

/// A type that suits the first bytes of a recording clearly better than the stated one.
pub(crate) fn likelier_type(bytes: &[u8], stated: Datatype) -> Option<Datatype> {
    let own = (bytes.len() >= JUDGED_BYTES / 2)
        .then(|| cost(bytes, stated.scalar))
        .filter(|&own| own > SUSPICIOUS)?;
    let kinds = [
        (Kind::Float, 4),
        (Kind::Float, 8),
        (Kind::Signed, 2),
        (Kind::Signed, 4),
        (Kind::Signed, 1),
        (Kind::Unsigned, 1),
        (Kind::Unsigned, 2),
    ];
    let others = [false, true]
        .into_iter()
        .flat_map(|big_endian| kinds.map(|(kind, size)| Scalar::new(kind, size, big_endian)));
    // Of types that do about as well, the more usual is named.
    let costs = others
        .flatten()
        .zip(0..)
        .map(|(scalar, rank)| (scalar, cost(bytes, scalar) + 2e-3 * f64::from(rank)));
    let (scalar, least) = costs.min_by(|a, b| a.1.total_cmp(&b.1))?;
    // Two floats that pass for one of twice the size give away only the second exponent.
    let needed = if stated.scalar.size == 8 { SAVING / 2.0 } else { SAVING };
    (least < own - needed).then_some(Datatype { scalar, ..stated })
}
