//! Writers of archives.

use std::io::Write;

use flate2::Compression;

use crate::files::words;

pub(crate) fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for &(name, data) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(data.len() as u64);
        archive.append_data(&mut header, name, data).unwrap();
    }
    archive.into_inner().unwrap()
}

pub(crate) fn gzip(data: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn xz(data: &[u8]) -> Vec<u8> {
    let mut encoder =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn zip(members: &[(&str, &[u8])], deflate: bool) -> Vec<u8> {
    let (mut body, mut index) = (Vec::new(), Vec::new());
    for &(name, data) in members {
        // A gzip file is a ten-byte header, the deflated data, its CRC-32 and its size.
        let packed = gzip(data);
        let (deflated, tail) = packed[10..].split_at(packed.len() - 18);
        let (method, stored) = if deflate { (8, deflated) } else { (0, data) };
        let fields = [
            &[20, 0, 0, 0, method, 0, 0, 0, 33, 0],
            &tail[..4],
            &words(&[stored.len(), data.len(), name.len()]),
        ]
        .concat();
        index.extend(
            [b"PK\x01\x02\x14\x00", &fields[..], &[0; 10], &words(&[body.len()]), name.as_bytes()]
                .concat(),
        );
        body.extend([b"PK\x03\x04", &fields[..], name.as_bytes(), stored].concat());
    }
    let end = words(&[0, members.len() << 16 | members.len(), index.len(), body.len()]);
    [&body[..], &index, b"PK\x05\x06", &end, &[0, 0]].concat()
}
