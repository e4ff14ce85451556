//! How long a scan's blocks are, and how much of their spectrum is filtered.

use subpulse_compress::direct::energy;
use subpulse_compress::{BlockBank, Complex32, Dft, FilterBank, PackedPlanes, Scratch};

use crate::{Error, Template};

/// The band that is filtered holds this share of each echo's energy, which loses 0.07 dB at worst.
const KEPT_SHARE: f64 = 0.985;
/// A range cell keeps this many columns, as it has at one sample a chip.
const COLUMNS_A_CELL: f64 = 1.15;

/// The far sidelobes of long chips are not worth their columns: they may take 0.3 dB with them, as
/// long as a range cell keeps this many, or three a chip.
const LONG_CHIPS: (f64, f64) = (0.93, 1.75);

/// Two strips of so many cells stay in a second-level cache.
const CACHED_CELLS: usize = 1 << 14;
/// A peak in a strip's first or last row is not interpolated towards the next strip, so few rows are such.
const FEWEST_STRIP_ROWS: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Lengths {
    pub(super) block: usize,
    /// Those of a block's spectrum that are filtered, and so the columns that it gives.
    pub(super) bins: usize,
    /// The lags that a block yields.
    pub(super) hop: usize,
}

impl Lengths {
    /// The least work for so many `lags` and `filters`, if a block holds `spare` samples besides
    /// the lags of a gate, of which `taps` are the pulse's, and its columns are at most `widest` apart.
    pub(super) fn new(
        lags: usize,
        (spare, taps): (usize, usize),
        filters: f64,
        widest: f64,
    ) -> Self {
        let plain = FilterBank::<f32>::best_block_length(spare + 3, lags);
        let fast = || (2..28).flat_map(|twos| [4, 5, 6].map(|factor: usize| factor << twos));
        let with_block = |block: usize| {
            let bins = fast().find(|&bins| bins as f64 * widest >= block as f64)?.min(block);
            // One more column on each side is computed, to find maxima.
            let room = block.checked_sub(2 * block.div_ceil(bins))?;
            // The columns of all blocks lie on one grid, and are stored in fours.
            let unit =
                PackedPlanes::QUAD * block / num_integer::gcd(PackedPlanes::QUAD * block, bins);
            let units = lags.div_ceil(unit);
            // A lone block wraps around, so the zeros before the gate also serve after it. Under
            // two pulses, its bins would be too far apart to stand for filters.
            if room > units * unit + spare.div_ceil(2) && block >= 2 * taps {
                return Some(Self { block, bins, hop: units * unit });
            }
            let room = room.checked_sub(spare)?;
            (room >= unit).then(|| Self {
                block,
                bins,
                hop: unit * units.div_ceil(units.div_ceil(room / unit)),
            })
        };
        // The constant stands for the passes around the FFT; long blocks leave the cache.
        let of_fft = |length: usize| {
            length as f64 * ((length as f64).log2() + if length > 2048 { 9.0 } else { 5.0 }) + 256.0
        };
        let work = |one: &Self| {
            lags.div_ceil(one.hop) as f64 * (2.0 * of_fft(one.block) + filters * of_fft(one.bins))
        };
        let near =
            fast().filter(|block| (plain / 4..=2 * plain).contains(block)).filter_map(with_block);
        let block = (spare + 2 + PackedPlanes::QUAD).next_power_of_two().max(plain);
        let hop = (block - spare - 2) / PackedPlanes::QUAD * PackedPlanes::QUAD;
        let whole = Self { block, bins: block, hop: hop.min(lags) };
        near.min_by(|a, b| work(a).total_cmp(&work(b))).unwrap_or(whole)
    }

    /// How many of a plane's rows are filtered at a time.
    pub(super) fn cached_rows(&self, rows: usize) -> usize {
        let fitting = (CACHED_CELLS / self.bins).max(FEWEST_STRIP_ROWS) / BlockBank::WALK_ROWS
            * BlockBank::WALK_ROWS;
        if rows >= 2 * fitting { fitting } else { rows }
    }

    /// The lags from one column to the next.
    pub(super) fn step(&self) -> f64 {
        self.block as f64 / self.bins as f64
    }
}

/// The most lags between two columns that suit a template's echoes, at shifts of up to so many
/// `cycles` a sample.
pub(super) fn widest_step(template: &Template, cycles: f64) -> Result<f64, Error> {
    let length = (4 * template.length(1.0)).next_power_of_two();
    let mut spectrum = vec![Complex32::ZERO; length];
    template.render(0.0, 1.0, &vec![Complex32::ONE; length], &mut spectrum);
    Dft::new(length)?.rows(&mut spectrum, &mut Scratch::default())?;
    spectrum.rotate_left(length / 2);
    let (shift, whole) = ((cycles * length as f64) as usize, energy(&spectrum));
    let middles = [(length / 2).saturating_sub(shift), length / 2 + shift];
    let halves: Vec<usize> = (1..length / 2).collect();
    let step = |(share, columns): (f64, f64)| {
        let holds = |half: usize, middle: usize| {
            energy(&spectrum[middle.saturating_sub(half).min(length)..(middle + half).min(length)])
                >= share * whole
        };
        let half =
            1 + halves.partition_point(|&half| !middles.iter().all(|&middle| holds(half, middle)));
        (length as f64 / (2 * half) as f64).min(template.cell() / columns)
    };
    Ok(step((KEPT_SHARE, COLUMNS_A_CELL)).max(step(LONG_CHIPS)).max(1.0))
}
