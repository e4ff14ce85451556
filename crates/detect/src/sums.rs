//! Noncoherent integration of rows of powers, at a byte a cell.

use subpulse_compress::simd::vectorised;

/// The cells that are added, or judged, at a time.
pub const STRETCH: usize = 64;
type Stretch = [u8; STRETCH];

/// Sets to zero each stretch of 64 cells in which one reaches `peak`, or whose mean reaches `mean`.
pub fn blank_loud(powers: &mut [u8], peak: u8, mean: u8) {
    vectorised(
        #[inline(always)]
        || {
            for stretch in powers.as_chunks_mut::<STRETCH>().0 {
                let sum: u32 = stretch.iter().map(|&power| u32::from(power)).sum();
                if reaches(&[stretch], peak) | (sum >= u32::from(mean) * STRETCH as u32) {
                    *stretch = [0; STRETCH];
                }
            }
        },
    );
}

/// Finds where the sum of some rows is high. It holds working memory, so reuse it.
#[derive(Debug, Default)]
pub struct RowSums {
    /// Of all rows past the third, where there are more than four.
    later: Vec<Stretch>,
}

impl RowSums {
    /// Gives `visit` the line, the column and the sum wherever that reaches `least`. Sums stop at 255.
    ///
    /// Each line is a run of `terms` of the `starts`, at which its rows begin in `powers`. They have
    /// `length` columns, rounded up to a multiple of 64.
    ///
    /// # Panics
    /// If a row is not in `powers`, or there are fewer than two terms.
    pub fn find(
        &mut self,
        powers: &[u8],
        (starts, terms): (&[u32], usize),
        (length, least): (usize, u8),
        mut visit: impl FnMut(usize, usize, u8),
    ) {
        assert!(terms >= 2, "a sum needs two terms");
        let row = |start: u32| {
            powers[start as usize..][..length.next_multiple_of(STRETCH)].as_chunks::<STRETCH>().0
        };
        vectorised(
            #[inline(always)]
            || {
                for (line, starts) in starts.chunks_exact(terms).enumerate() {
                    let visit = &mut |column, sum| visit(line, column, sum);
                    match *starts {
                        [a, b, c, d] => find_in([row(a), row(b), row(c), row(d)], least, visit),
                        [a, b, c, d, ref rest @ ..] => {
                            self.later.clear();
                            self.later.extend_from_slice(row(d));
                            for &start in rest {
                                for (sum, power) in self
                                    .later
                                    .as_flattened_mut()
                                    .iter_mut()
                                    .zip(row(start).as_flattened())
                                {
                                    *sum = sum.saturating_add(*power);
                                }
                            }
                            find_in([row(a), row(b), row(c), &self.later], least, visit);
                        }
                        [a, b, c] => find_in([row(a), row(b), row(c)], least, visit),
                        _ => find_in([row(starts[0]), row(starts[1])], least, visit),
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn sum_at<const TERMS: usize>(stretches: &[&Stretch; TERMS], cell: usize) -> u8 {
    stretches.iter().fold(0, |sum, stretch| sum.saturating_add(stretch[cell]))
}

/// With no early exit and nothing stored, this is a few vector instructions.
#[inline(always)]
fn reaches<const TERMS: usize>(stretches: &[&Stretch; TERMS], least: u8) -> bool {
    (0..STRETCH).fold(false, |any, cell| any | (sum_at(stretches, cell) >= least))
}

#[inline(always)]
fn find_in<const TERMS: usize>(
    mut rows: [&[Stretch]; TERMS],
    least: u8,
    visit: &mut dyn FnMut(usize, u8),
) {
    let length = rows[0].len();
    for row in &mut rows {
        *row = &row[..length];
    }
    for index in 0..length {
        let stretches = rows.map(|row| &row[index]);
        if reaches(&stretches, least) {
            visit_high(stretches, index * STRETCH, least, visit);
        }
    }
}

#[cold]
#[inline(never)]
fn visit_high<const TERMS: usize>(
    stretches: [&Stretch; TERMS],
    first: usize,
    least: u8,
    visit: &mut dyn FnMut(usize, u8),
) {
    let mut sums = [0; STRETCH];
    (0..STRETCH).for_each(|cell| sums[cell] = sum_at(&stretches, cell));
    for (first, part) in (first..).step_by(16).zip(sums.as_chunks::<16>().0) {
        if part.iter().fold(0, |highest, &sum| sum.max(highest)) >= least {
            (first..)
                .zip(part)
                .filter(|&(_, &sum)| sum >= least)
                .for_each(|(column, &sum)| visit(column, sum));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_high_sums_are_those_of_plain_addition() {
        let powers: Vec<u8> = (0..2000u32).map(|n| (n * n % 251 % 90) as u8).collect();
        for terms in 2..=7 {
            let (starts, least) =
                ((0..3 * terms).map(|n| n * 67 + 1).collect::<Vec<u32>>(), (55 * terms).min(255));
            let (mut found, mut plain) = (Vec::new(), Vec::new());
            RowSums::default().find(
                &powers,
                (&starts, terms as usize),
                (100, least as u8),
                |line, column, sum| found.push((line, column, sum)),
            );
            for (line, starts) in starts.chunks(terms as usize).enumerate() {
                for column in 0..128 {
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

    #[test]
    fn a_peak_or_a_high_mean_blanks_its_own_stretch() {
        let mut powers = [[4; 64], [4; 64], [9; 64], [8; 64]];
        (powers[0][63], powers[1][0]) = (49, 50);
        blank_loud(powers.as_flattened_mut(), 50, 9);
        assert_eq!(powers.map(|stretch| stretch[5]), [4, 0, 0, 8]);
    }
}
