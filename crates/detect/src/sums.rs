//! Noncoherent integration of rows of powers, at a byte a cell.

use subpulse_compress::simd::vectorised;

/// The cells that are added at a time...
pub const STRETCH: usize = 64;
type Stretch = [u8; STRETCH];
/// ...and the stretches that are passed over together if none is high.
const RUN: usize = 8;

/// Finds where the sum of some rows is high. It holds working memory, so reuse it.
#[derive(Debug, Default)]
pub struct RowSums {
    /// Of all rows past the third, where there are more than four.
    later: Vec<Stretch>,
}

impl RowSums {
    /// Gives `visit` the line, the column and the sum wherever that reaches `least`. Sums stop at 255.
    ///
    /// Each line has one of the `starts` for each of the `terms`, at which its row begins there. Rows have
    /// `length` columns, rounded up to a multiple of 64.
    ///
    /// # Panics
    /// If a row is not in its term, or there are fewer than two.
    pub fn find(
        &mut self,
        (terms, starts): (&[&[u8]], &[u32]),
        (length, least): (usize, u8),
        visit: &mut dyn FnMut(usize, usize, u8),
    ) {
        assert!(terms.len() >= 2, "a sum needs two terms");
        let length = length.next_multiple_of(STRETCH);
        vectorised(
            #[inline(always)]
            || {
                for (line, starts) in starts.chunks_exact(terms.len()).enumerate() {
                    let row =
                        |term: usize| terms[term][starts[term] as usize..][..length].as_chunks().0;
                    match terms.len() {
                        2 => find_in([row(0), row(1)], (line, least), visit),
                        3 => find_in([row(0), row(1), row(2)], (line, least), visit),
                        4 => find_in([row(0), row(1), row(2), row(3)], (line, least), visit),
                        _ => {
                            self.later.clear();
                            self.later.extend_from_slice(row(3));
                            for term in 4..terms.len() {
                                let sums = self.later.as_flattened_mut().iter_mut();
                                for (sum, power) in sums.zip(row(term).as_flattened()) {
                                    *sum = sum.saturating_add(*power);
                                }
                            }
                            find_in([row(0), row(1), row(2), &self.later], (line, least), visit);
                        }
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn add<const TERMS: usize>(rows: &[&[Stretch]; TERMS], index: usize) -> Stretch {
    let mut sums = rows[0][index];
    for row in &rows[1..] {
        let powers = row[index];
        for cell in 0..STRETCH {
            sums[cell] = sums[cell].saturating_add(powers[cell]);
        }
    }
    sums
}

/// With no early exit, this is a few vector instructions.
#[inline(always)]
fn reaches(sums: &[u8], least: u8) -> bool {
    let mut any = false;
    for &sum in sums {
        any |= sum >= least;
    }
    any
}

#[inline(always)]
fn find_in<const TERMS: usize>(
    rows: [&[Stretch]; TERMS],
    (line, least): (usize, u8),
    visit: &mut dyn FnMut(usize, usize, u8),
) {
    let mut first = 0;
    while first < rows[0].len() {
        let (run, mut highest) = (first..rows[0].len().min(first + RUN), [0; STRETCH]);
        first = run.end;
        for index in run.clone() {
            let sums = add(&rows, index);
            for cell in 0..STRETCH {
                highest[cell] = highest[cell].max(sums[cell]);
            }
        }
        if !reaches(&highest, least) {
            continue;
        }
        for index in run {
            let sums = add(&rows, index);
            if reaches(&sums, least) {
                visit_high(sums, (line, index * STRETCH), least, visit);
            }
        }
    }
}

#[cold]
#[inline(never)]
fn visit_high(
    sums: Stretch,
    (line, first): (usize, usize),
    least: u8,
    visit: &mut dyn FnMut(usize, usize, u8),
) {
    for (first, part) in (first..).step_by(16).zip(sums.as_chunks::<16>().0) {
        if reaches(part, least) {
            let high = (first..).zip(part).filter(|&(_, &sum)| sum >= least);
            high.for_each(|(column, &sum)| visit(line, column, sum));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_high_sums_are_those_of_plain_addition() {
        let powers: Vec<u8> = (0..3000u32).map(|n| (n * n % 251 % 90) as u8).collect();
        for terms in 2..=7 {
            let (starts, least) =
                ((0..3 * terms).map(|n| n * 67 + 1).collect::<Vec<u32>>(), (55 * terms).min(255));
            let (mut found, mut plain) = (Vec::new(), Vec::new());
            RowSums::default().find(
                (&vec![&powers[..]; terms as usize], &starts),
                (600, least as u8),
                &mut |line, column, sum| found.push((line, column, sum)),
            );
            for (line, starts) in starts.chunks(terms as usize).enumerate() {
                for column in 0..640 {
                    let sum: u32 = starts
                        .iter()
                        .map(|&start| u32::from(powers[start as usize + column]))
                        .sum();
                    plain.extend((sum >= least).then_some((line, column, sum.min(255) as u8)));
                }
            }
            assert!(plain.len() > 10 && found == plain, "{terms}");
        }
    }
}
