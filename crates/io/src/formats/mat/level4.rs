//! Format 4: matrices one after another, each with five integers, a name and its values.

use super::RESAVE;
use crate::error::{Result, check_limit};
use crate::formats::Variable;
use crate::storage::{Array, Bytes, Kind, Parts, Plane, Scalar, element_count, unsigned};
use crate::{limits, text};

const PRECISIONS: [(Kind, usize); 6] = [
    (Kind::Float, 8),
    (Kind::Float, 4),
    (Kind::Signed, 4),
    (Kind::Signed, 2),
    (Kind::Unsigned, 2),
    (Kind::Unsigned, 1),
];

pub(super) fn variables(bytes: &Bytes) -> Result<Vec<Variable>> {
    let (mut variables, mut position) = (Vec::new(), 0);
    while Some(position) < bytes.len() {
        check_limit(
            bytes.path(),
            "the number of variables",
            variables.len() as u64 + 1,
            limits::ENTRIES,
        )?;
        variables.push(matrix(bytes, &mut position)?);
    }
    Ok(variables)
}

fn matrix(bytes: &Bytes, position: &mut u64) -> Result<Variable> {
    let header = bytes.exact(*position, 20)?;
    let big_endian = unsigned(&header[..4], false) > 9999;
    let [code, rows, columns, complex, name_size] =
        std::array::from_fn(|k| unsigned(&header[4 * k..][..4], big_endian));
    // The code's decimal digits are the byte order, zero, the precision and the kind of matrix.
    let is_known = code / 100 == if big_endian { 10 } else { 0 } && complex <= 1 && name_size > 0;
    let precision = PRECISIONS.get((code / 10 % 10) as usize).filter(|_| is_known);
    let Some(scalar) = precision.and_then(|&(kind, size)| Scalar::new(kind, size, big_endian))
    else {
        return Err(
            bytes.invalid(format!("byte {position} starts no matrix of MATLAB format 4; {RESAVE}"))
        );
    };
    // Format 4 knows only doubles; an integer precision merely saves space.
    let scalar = Scalar { full_scale: None, ..scalar };
    let name = bytes.exact(*position + 20, name_size)?;
    let name = text::excerpt(String::from_utf8_lossy(&name).trim_end_matches('\0'));
    *position += 20 + name_size;
    let shape = vec![rows, columns];
    let size = element_count(&shape).saturating_mul(scalar.size as u64);
    let mut next_plane = || -> Result<Plane> {
        let plane = Plane::packed(bytes.window(*position, size)?, scalar);
        *position += size;
        Ok(plane)
    };
    let parts = if complex == 1 {
        Parts::Split(next_plane()?, next_plane()?)
    } else {
        Parts::Real(next_plane()?)
    };
    if code % 10 != 0 {
        return Ok(Variable::unreadable(bytes, name, "text or a sparse matrix".into()));
    }
    Ok(Variable { name, ..Variable::of(Array { shape, column_major: true, parts }) })
}
