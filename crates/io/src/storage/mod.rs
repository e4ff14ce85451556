//! From bytes to complex samples. Knows no file format and no radar.

mod array;
mod bytes;
mod datatype;
mod likely;
mod scalar;
mod sources;

pub(crate) use array::{Array, End, Parts, Plane, element_count, iq_axis, shape_text, squeezed};
pub(crate) use bytes::Bytes;
pub use datatype::Datatype;
pub(crate) use likely::{JUDGED_BYTES, likelier_type};
pub(crate) use scalar::{Kind, Scalar, unsigned};
pub(crate) use sources::{Source, View};
