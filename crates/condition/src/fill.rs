//! Runs of one value: what a recorder puts in a gap, or a receiver that is switched off.

use std::ops::Range;

use num_complex::Complex32;

use crate::rows::Rows;
use crate::{Note, NoteKind};

/// No run is shorter. Looking at every fourth pair of samples then misses none.
const SHORTEST: usize = 8;
const STRIDE: usize = 4;

/// Blanks the runs, and takes rows that are wholly one out of use. Only a row that `repeats` has any.
pub(crate) fn blank_runs(
    rows: &mut Rows<'_>,
    repeats: &[bool],
    longest_taps: usize,
) -> Option<Note> {
    let gate = rows.gate;
    let mut runs: Vec<(usize, Range<usize>)> = Vec::new();
    for &row in rows.used.iter().filter(|&&row| repeats[row]) {
        runs.extend(runs_of(rows.row(row)).map(|columns| (row, columns)));
    }
    if runs.is_empty() {
        return None;
    }
    // Noise of a bit or less repeats its values by chance.
    let samples = (rows.used.len() * gate) as f64;
    let repeats: usize = rows
        .used
        .iter()
        .map(|&row| rows.row(row).windows(2).filter(|pair| pair[0] == pair[1]).count())
        .sum();
    let in_long_runs = runs
        .iter()
        .map(|(_, columns)| columns.len())
        .filter(|&length| length >= gate.min(64))
        .sum::<usize>() as f64;
    let chance =
        ((repeats as f64 - in_long_runs) / (samples - in_long_runs + 1.0)).clamp(1e-9, 0.9);
    // A value that repeats is the likeliest one, which does so about twice as often as the others.
    let shortest = (1.0 + (1e3 * samples).ln() / -chance.sqrt().ln()).min(gate as f64);
    runs.retain(|(_, columns)| columns.len() as f64 >= shortest);

    // What stands in the same place pulse after pulse is blanking, or an echo at the limit.
    let is_zero = |rows: &Rows<'_>, (row, columns): &(usize, Range<usize>)| {
        rows.row(*row)[columns.start] == Complex32::ZERO
    };
    let (mut counts, whole) = (
        [vec![0; gate], vec![0; gate]],
        runs.iter().filter(|(_, columns)| columns.len() == gate).count(),
    );
    for run in runs.iter().filter(|run| run.1.len() < gate) {
        counts[usize::from(is_zero(rows, run))][run.1.clone()]
            .iter_mut()
            .for_each(|count| *count += 1);
    }
    let (partial_rows, mut filled) = (rows.used.len() - whole, Vec::new());
    for run in runs {
        let (is_zero, (row, columns)) = (is_zero(rows, &run), run);
        let is_usual = columns.len() < gate
            && 4 * counts[usize::from(is_zero)][columns.start.midpoint(columns.end)] > partial_rows;
        if is_usual && !is_zero && columns.len() <= longest_taps + longest_taps / 4 + SHORTEST {
            continue;
        }
        filled.extend((!is_usual || !is_zero).then_some((row, columns.len())));
        rows.blank(row, columns);
    }
    let is_whole = |row: &usize| rows.blanks.of_row(*row).first() == Some(&(0..gate));
    rows.used = rows.used.iter().copied().filter(|row| !is_whole(row)).collect();
    let ((first, _), (last, _)) = (filled.first()?, filled.last()?);
    let samples: usize = filled.iter().map(|(_, length)| length).sum();
    Some(
        Note::new(NoteKind::Fill)
            .with("first_row", *first as f64)
            .with("last_row", *last as f64)
            .with("samples", samples as f64),
    )
}

fn runs_of(row: &[Complex32]) -> impl Iterator<Item = Range<usize>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        while next + 1 < row.len() {
            let (at, value) = (next, row[next]);
            next += STRIDE;
            if row[at + 1] == value {
                let start =
                    at - row[..at].iter().rev().take_while(|&&other| other == value).count();
                let end = at + row[at..].iter().take_while(|&&other| other == value).count();
                next = next.max(end);
                if end - start >= SHORTEST {
                    return Some(start..end);
                }
            }
        }
        None
    })
}
