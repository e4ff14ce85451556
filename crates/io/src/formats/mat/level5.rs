//! Formats 5 to 7: a tree of tagged elements, whose top level may be compressed.

use flate2::bufread::ZlibDecoder;

use super::RESAVE;
use crate::error::{Error, Result, check_limit};
use crate::formats::Variable;
use crate::storage::{Array, Bytes, Datatype, Kind, Parts, Plane, Scalar, element_count, unsigned};
use crate::{limits, text};

const HEADER_SIZE: u64 = 128;
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
const STRUCT_CLASS: u64 = 2;
const OPAQUE_CLASS: u64 = 17;
const COMPLEX_FLAG: u64 = 0x800;
const LOGICAL_FLAG: u64 = 0x200;

/// A cursor over elements.
#[derive(Clone)]
struct Elements {
    bytes: Bytes,
    position: u64,
    big_endian: bool,
}

impl Elements {
    fn damaged(&self, what: &str) -> Error {
        self.bytes.invalid(format!("the file is damaged: {what}; copy it again, or {RESAVE}"))
    }

    fn inside(&self, bytes: Bytes) -> Self {
        Self { bytes, position: 0, big_endian: self.big_endian }
    }

    /// The next element's type and data.
    fn next(&mut self) -> Result<(u64, Bytes)> {
        let tag = self.bytes.exact(self.position, 8)?;
        let [first, size] = [0, 4].map(|at| unsigned(&tag[at..at + 4], self.big_endian));
        let start = self.position;
        // Up to four bytes of data may share eight with their tag.
        if first >> 16 != 0 {
            self.position += 8;
            return Ok((first & 0xffff, self.bytes.window(start + 4, (first >> 16).min(4))?));
        }
        self.position += 8 + if first == COMPRESSED { size } else { size.next_multiple_of(8) };
        Ok((first, self.bytes.window(start + 8, size)?))
    }

    fn next_bytes(&mut self) -> Result<Vec<u8>> {
        let (_, data) = self.next()?;
        data.exact(0, data.len().unwrap_or(0))
    }

    fn next_integers(&mut self) -> Result<Vec<u64>> {
        Ok(self.next_bytes()?.chunks_exact(4).map(|word| unsigned(word, self.big_endian)).collect())
    }

    /// The next matrix, unpacked if need be.
    fn next_matrix(&mut self) -> Result<Self> {
        let (mut kind, mut data) = self.next()?;
        if kind == COMPRESSED {
            (kind, data) = self.inside(data.unpacked(ZlibDecoder::new)).next()?;
        }
        if kind != MATRIX {
            return Err(
                self.damaged(&format!("an element of type {kind} stands where an array should"))
            );
        }
        Ok(self.inside(data))
    }

    /// The next run of values. MATLAB may store them in a narrower type than their `class`.
    fn next_plane(&mut self, class: Scalar, count: u64) -> Result<Plane> {
        let (stored_type, data) = self.next()?;
        let scalar = match stored_type {
            1 | 3 | 5 => Scalar::new(Kind::Signed, 1 << (stored_type / 2), self.big_endian),
            2 | 4 | 6 => Scalar::new(Kind::Unsigned, 1 << (stored_type / 2 - 1), self.big_endian),
            7 => Scalar::new(Kind::Float, 4, self.big_endian),
            9 => Scalar::new(Kind::Float, 8, self.big_endian),
            12 => Scalar::new(Kind::Signed, 8, self.big_endian),
            13 => Scalar::new(Kind::Unsigned, 8, self.big_endian),
            _ => None,
        };
        let scalar = scalar.filter(|scalar| data.len() == count.checked_mul(scalar.size as u64));
        let scalar = scalar.ok_or_else(|| {
            self.damaged(&format!("an array lacks the {count} values that its header claims"))
        })?;
        Ok(Plane::packed(data, Scalar { full_scale: class.full_scale, ..scalar }))
    }
}

/// The start of a matrix element, with the cursor at its contents.
struct Matrix {
    flags: u64,
    shape: Vec<u64>,
    name: String,
    contents: Elements,
}

impl Matrix {
    fn read(mut elements: Elements) -> Result<Self> {
        let flags = elements.next_integers()?.first().copied().unwrap_or(0);
        let shape =
            if flags & 0xff == OPAQUE_CLASS { Vec::new() } else { elements.next_integers()? };
        check_limit(elements.bytes.path(), "the number of axes", shape.len() as u64, limits::AXES)?;
        Ok(Self { flags, shape, name: name_of(&elements.next_bytes()?), contents: elements })
    }

    fn datatype(&self) -> std::result::Result<Datatype, &'static str> {
        let (kind, size) = match self.flags & 0xff {
            _ if self.flags & LOGICAL_FLAG != 0 => return Err("a logical array"),
            1 => return Err("a cell array"),
            STRUCT_CLASS => return Err("an array of structures"),
            4 => return Err("text"),
            5 => return Err("a sparse matrix"),
            6 => (Kind::Float, 8),
            7 => (Kind::Float, 4),
            class @ 8..=15 => {
                ([Kind::Signed, Kind::Unsigned][class as usize % 2], 1 << (class / 2 - 4))
            }
            _ => return Err("an object"),
        };
        let scalar = Scalar::new(kind, size, self.contents.big_endian).ok_or("an object")?;
        Ok(Datatype { complex: self.flags & COMPLEX_FLAG != 0, scalar })
    }

    fn into_array(mut self, datatype: Datatype) -> Result<Array> {
        let mut plane = || self.contents.next_plane(datatype.scalar, element_count(&self.shape));
        let parts =
            if datatype.complex { Parts::Split(plane()?, plane()?) } else { Parts::Real(plane()?) };
        Ok(Array { shape: self.shape, column_major: true, parts })
    }
}

fn name_of(padded: &[u8]) -> String {
    let name = padded.split(|&byte| byte == 0).next().unwrap_or_default();
    text::printable(&String::from_utf8_lossy(&name[..name.len().min(128)]))
}

/// The way to a matrix: its top-level element, then the offset of each field on the way down.
/// Keeping this in place of the matrix itself keeps no unpacked data alive.
#[derive(Clone)]
struct Route {
    top: Elements,
    fields: Vec<u64>,
}

impl Route {
    fn follow(&self) -> Result<Matrix> {
        let mut elements = self.top.clone().next_matrix()?;
        for &position in &self.fields {
            elements = Elements { position, ..elements }.next_matrix()?;
        }
        Matrix::read(elements)
    }
}

struct Listing<'a> {
    file: &'a Bytes,
    variables: Vec<Variable>,
    visited: u64,
    walked_bytes: u64,
}

pub(super) fn variables(file: &Bytes, big_endian: bool) -> Result<Vec<Variable>> {
    let mut listing = Listing { file, variables: Vec::new(), visited: 0, walked_bytes: 0 };
    let mut top = Elements { bytes: file.clone(), position: HEADER_SIZE, big_endian };
    while Some(top.position) < file.len() {
        let route = Route { top: top.clone(), fields: Vec::new() };
        listing.add(top.next_matrix()?, None, route)?;
    }
    Ok(listing.variables)
}

impl Listing<'_> {
    fn add(&mut self, elements: Elements, field_name: Option<String>, route: Route) -> Result<()> {
        self.visited += 1;
        check_limit(
            self.file.path(),
            "the number of variables and fields",
            self.visited,
            limits::ENTRIES,
        )?;
        if elements.bytes.len() == Some(0) {
            return Ok(());
        }
        let mut matrix = Matrix::read(elements)?;
        let name = field_name.unwrap_or_else(|| std::mem::take(&mut matrix.name));
        match matrix.datatype() {
            // The nameless matrix at the end holds MATLAB's own data on objects.
            _ if name.is_empty() => {}
            _ if matrix.flags & 0xff == STRUCT_CLASS && element_count(&matrix.shape) == 1 => {
                self.add_fields(matrix.contents, &name, &route)?;
            }
            Ok(datatype) => {
                let open = Box::new(move || route.follow()?.into_array(datatype));
                self.variables.push(Variable {
                    name,
                    shape: matrix.shape,
                    datatype: Ok(datatype),
                    open,
                });
            }
            Err(what) => self.variables.push(Variable::unreadable(self.file, name, what.into())),
        }
        Ok(())
    }

    fn add_fields(&mut self, mut contents: Elements, parent: &str, route: &Route) -> Result<()> {
        let path = self.file.path();
        check_limit(
            path,
            "the nesting of structures",
            route.fields.len() as u64 + 1,
            limits::NESTING,
        )?;
        if route.fields.is_empty() {
            // Listing a compressed structure unpacks it.
            self.walked_bytes += contents.bytes.len().unwrap_or(0);
            let limit = limits::UNPACKED_BYTES + self.file.len().unwrap_or(0);
            check_limit(
                path,
                "the unpacked size of its structures in bytes",
                self.walked_bytes,
                limit,
            )?;
        }
        let name_size = contents.next_integers()?.first().map_or(1, |&size| size.max(1) as usize);
        for name in contents.next_bytes()?.chunks(name_size) {
            let mut route = route.clone();
            route.fields.push(contents.position);
            let (kind, data) = contents.next()?;
            if kind != MATRIX {
                return Err(contents.damaged("a field of a structure is not an array"));
            }
            self.add(contents.inside(data), Some(format!("{parent}.{}", name_of(name))), route)?;
        }
        Ok(())
    }
}
