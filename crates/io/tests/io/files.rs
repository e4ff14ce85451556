//! Writers of each format, from its specification and sharing no code with the readers.

#![allow(dead_code, reason = "the command's tests use a part of this module")]

use std::io::Write;

use subpulse_io::Complex32;

pub(crate) fn cf32(samples: &[Complex32]) -> Vec<u8> {
    samples.iter().flat_map(|sample| [sample.re, sample.im]).flat_map(f32::to_le_bytes).collect()
}

pub(crate) fn npy(descr: &str, fortran: bool, shape: &[usize], data: &[u8]) -> Vec<u8> {
    let shape: String = shape.iter().map(|len| format!("{len}, ")).collect();
    let order = if fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

/// With a chunk of odd size before the samples and another after them.
pub(crate) fn wav(encoding: u16, channels: u16, bits: u16, rate_hz: u32, data: &[u8]) -> Vec<u8> {
    let chunk = |name: &[u8], data: &[u8]| {
        [name, &(data.len() as u32).to_le_bytes(), data, &[0][..data.len() % 2]].concat()
    };
    let frame = channels * bits / 8;
    let format = [
        &encoding.to_le_bytes()[..],
        &channels.to_le_bytes(),
        &rate_hz.to_le_bytes(),
        &(rate_hz * u32::from(frame)).to_le_bytes(),
        &frame.to_le_bytes(),
        &bits.to_le_bytes(),
    ];
    let chunks = [
        chunk(b"fmt ", &format.concat()),
        chunk(b"auxi", b"odd"),
        chunk(b"data", data),
        chunk(b"LIST", b"INFO"),
    ];
    chunk(b"RIFF", &[&b"WAVE"[..], &chunks.concat()].concat())
}

pub(crate) fn words(values: &[usize]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as u32).to_le_bytes()).collect()
}

pub(crate) fn mat_element(kind: usize, data: &[u8]) -> Vec<u8> {
    [&words(&[kind, data.len()]), data, &vec![0; data.len().next_multiple_of(8) - data.len()]]
        .concat()
}

pub(crate) fn mat_matrix(name: &str, flags: usize, shape: &[usize], contents: &[u8]) -> Vec<u8> {
    let head = [
        mat_element(6, &words(&[flags, 0])),
        mat_element(5, &words(shape)),
        mat_element(1, name.as_bytes()),
    ];
    mat_element(14, &[&head.concat(), contents].concat())
}

fn planes(samples: &[Complex32]) -> [Vec<u8>; 2] {
    [0, 1].map(|part| samples.iter().flat_map(|s| [s.re, s.im][part].to_le_bytes()).collect())
}

/// A complex single array whose samples are given in column order.
pub(crate) fn mat_complex(name: &str, shape: &[usize], samples: &[Complex32]) -> Vec<u8> {
    mat_matrix(name, 0x807, shape, &planes(samples).map(|plane| mat_element(7, &plane)).concat())
}

/// A structure whose one field is called `iq`.
pub(crate) fn mat_struct(name: &str, field: &[u8]) -> Vec<u8> {
    let names = [words(&[4 << 16 | 5, 4]), mat_element(1, b"iq\0\0")].concat();
    mat_matrix(name, 2, &[1, 1], &[&names, field].concat())
}

pub(crate) fn mat_compressed(element: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(element).unwrap();
    let packed = encoder.finish().unwrap();
    [words(&[15, packed.len()]), packed].concat()
}

pub(crate) fn mat(elements: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\x00\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), elements.concat()].concat()
}

pub(crate) fn mat4(rows: usize, columns: usize, samples: &[Complex32]) -> Vec<u8> {
    [words(&[10, rows, columns, 1, 3]), b"iq\0".to_vec(), planes(samples).concat()].concat()
}

/// `global` is further fields, each with a comma before it.
pub(crate) fn sigmf_meta(datatype: &str, global: &str, captures: &str) -> String {
    format!(
        r#"{{"global": {{"core:datatype": "{datatype}", "core:version": "1.2.0"{global}}}, "captures": [{captures}]}}"#
    )
}
