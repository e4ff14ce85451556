//! Compares figures and the report, allowing for another processor's rounding.

use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};

pub(super) const RULE: &str = "In figures and on this page, a decimal may differ by one in its \
    last digit, and a heat map's pixel by one of its 128 colours.";

pub(super) fn difference(stored: &str, fresh: &str) -> Option<String> {
    let (mut stored, mut fresh) = (stored.lines(), fresh.lines());
    for number in 1.. {
        match (stored.next(), fresh.next()) {
            (None, None) => break,
            (Some(old), Some(new)) if old == new || lines_agree(old, new) => {}
            _ => return Some(format!("line {number} differs from what was computed")),
        }
    }
    None
}

fn lines_agree(old: &str, new: &str) -> bool {
    match (split_raster(old), split_raster(new)) {
        (Some((old_text, old)), Some((new_text, new))) => {
            let is_near = |(old, new): (&u8, &u8)| old.abs_diff(*new) <= 1;
            old_text == new_text && old.len() == new.len() && old.iter().zip(&new).all(is_near)
        }
        _ => {
            let (old, new) = (tokens(old), tokens(new));
            let agree = |(old, new): (&&str, &&str)| old == new || is_next_decimal(old, new);
            old.len() == new.len() && old.iter().zip(&new).all(agree)
        }
    }
}

/// The text around an embedded PNG, and its colour indices.
fn split_raster(line: &str) -> Option<([&str; 2], Vec<u8>)> {
    let (before, rest) = line.split_once("data:image/png;base64,")?;
    let (data, after) = rest.split_once('"')?;
    let png = BASE64_STANDARD.decode(data).ok()?;
    let mut reader = png::Decoder::new(Cursor::new(png)).read_info().ok()?;
    let mut indices = vec![0; reader.output_buffer_size()?];
    reader.next_frame(&mut indices).ok()?;
    Some(([before, after], indices))
}

/// Runs of digits and points, and the runs between them.
fn tokens(line: &str) -> Vec<&str> {
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || *byte == b'.';
    let runs = line.as_bytes().chunk_by(|a, b| is_numeric(a) == is_numeric(b));
    runs.filter_map(|run| str::from_utf8(run).ok()).collect()
}

fn is_next_decimal(old: &str, new: &str) -> bool {
    let parse = |text: &str| {
        let (whole, decimals) = text.trim_end_matches('.').split_once('.')?;
        Some((format!("{whole}{decimals}").parse::<u64>().ok()?, decimals.len()))
    };
    parse(old)
        .zip(parse(new))
        .is_some_and(|(old, new)| old.1 == new.1 && old.0.abs_diff(new.0) <= 1)
}
