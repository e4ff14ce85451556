//! Every number that steers the search: those that are derived, limits on resources, and those that were
//! tuned, by the study in `tests/subpulse/` that set them.
//!
//! Scores are powers over the noise's, so a difference of two scores is the log of their odds.

// ======== Derived

// ---- The span of the search, where none is asked for

/// Meteors, at up to 72 km/s, are the fastest things that a radar sees.
pub(crate) const FASTEST_MPS: f64 = 100e3;
/// Nothing in water or air holds more than about this share of the speed of sound for a whole dwell.
pub(crate) const FASTEST_SHARE: f64 = 0.01;
/// Unasked accelerations are tried up to this many turns of phase at the longest burst's ends. Past
/// one, the echo spreads over eight Doppler bins and loses 7 dB, so a faster one is seldom hit.
pub(crate) const UNASKED_TURNS: f64 = 1.5;
/// And only with so many steps from pulse to pulse: a parabola can be laid through fewer phases by chance.
pub(crate) const UNASKED_STEPS: usize = 6;

// ---- Grids, by what they lose

/// A target at the threshold has this share of its score in its best burst's hit, at least: the
/// scan's grid loses up to 3 dB.
pub(crate) const HIT_SHARE: f64 = 0.5;
/// An array's thresholds allow for the beams' loss in all but this share of the field of view.
pub(crate) const WORST_BEAMS: f64 = 0.1;
/// Trial shifts are this many Doppler bins apart, which loses 0.3 dB at worst.
pub(crate) const BIN_STEP: f64 = 0.28;
/// Within a burst, trial rates are this far apart in units of one over its length squared: 0.25 dB.
pub(crate) const RATE_STEP: f64 = 2.0;
/// Trials that share one compressed range cell lie within one cell of each other, and this many filter
/// bands. A hit's own trials then need one.
pub(crate) const SHARED_BAND: f64 = 1.2;
/// The edge of such a cell loses 3 dB or more, which would hide a true fold behind its sidelobe. So a
/// fit's rivals share this much of one, and lose 0.6 dB at worst.
pub(crate) const RIVAL_CELL: f64 = 0.35;
/// Pulses that share one template lie within this share of a cell, which loses 0.3 dB.
pub(crate) const SHARED_RUN: f64 = 0.6;
/// Those losses together: a fit may score this many times its trial.
pub(crate) const TRIAL_SLACK: f64 = 1.3;
/// And this many times more beside clutter, where the filter keeps about half of an echo.
pub(crate) const FILTER_SLACK: f64 = 1.6;

// ---- Levels of noise, by their standard errors

/// The cells behind each local estimate of the noise, which is then good to about 7%.
pub(crate) const SEGMENT_CELLS: usize = 640;
/// The independent cells of a band of lags whose level is checked against that estimate, to a fifth.
pub(crate) const RAISED_CELLS: usize = 64;
/// A peak under this share of the hits' threshold is not interpolated: two such errors.
pub(crate) const LEAST_PEAK: f64 = 0.85;
/// The fewest samples from which interference is judged, to about 15%.
pub(crate) const FEWEST_VALUES: usize = 48;
/// The level of the cells around a peak counts this much, since so few give it only to a third.
pub(crate) const LEVEL_MARGIN: f64 = 1.5;

// ---- Odds

/// A fold is sure if all its rivals together are less than this likely against it.
pub(crate) const SURE_ODDS: f64 = 0.01;
/// Rivals more than this far behind cannot add up to those odds.
pub(crate) const RIVAL_REACH: f64 = 9.0;
/// An acceleration that was not asked for must gain this much, as noise does once in 2000 fits.
pub(crate) const UNASKED_ACCELERATION: f64 = 6.0;
/// A speed beyond the span must gain this much: odds of 10,000 to 1.
pub(crate) const BEYOND_SPAN: f64 = 9.2;
/// Where speeds are reported folded, the slowest fold stands unless it is three standard errors out.
pub(crate) const NOT_SLOWEST: f64 = 4.5;
/// A burst saw a target if noise alone would reach its score less than once in 100 times.
pub(crate) const SEEN: f64 = 4.6;
/// The other bursts must hold this share of what the strongest one predicts for them. Three
/// Rayleigh-fading bursts fall short of it about once in 100 dwells...
pub(crate) const FADE: f64 = 0.12;
/// ...and of this once in 300, when they may show another echo.
pub(crate) const DEEP_FADE: f64 = 0.03;
/// An echo is taken to begin or end within the dwell at odds of 33 to 1 against such a fade.
pub(crate) const CUT_SHORT: f64 = 3.5;
/// A peak of an extended return is its highlight from this multiple of the cells around it, which
/// speckle reaches once in 1000 cells.
pub(crate) const HIGHLIGHT: f64 = 6.9;
/// A refit that gains more than noise gives its free parameters has changed what its neighbours see.
pub(crate) const REFIT_GAIN: f64 = 3.0;
/// Each pass of a fit leaves under a tenth of what it gains, so after this gain none is needed...
pub(crate) const CONVERGED: f64 = 1.0;
/// ...up to this score, at which the bias of a coarse step's parabola nears the standard error.
pub(crate) const COARSE_FIT: f64 = 3000.0;

// ---- Models of an echo and of a radio

/// Ripple of up to four cycles across the band makes echoes within so many cells...
pub(crate) const RIPPLE_CELLS: f64 = 4.6;
/// ...and 1 dB and 10° of it put this share in each of two.
pub(crate) const RIPPLE_SHARE: f64 = 0.008;
/// A patch reaches this many range cells to each side: twice as far as any response, for its products.
pub(crate) const PATCH_CELLS: f64 = 2.0 * RIPPLE_CELLS;
/// A body's scatterers lie within one of these many cells of its brightest. Any farther is a target of its own.
pub(crate) const BODY_CELLS: [f64; 2] = [1.2, 2.2];
/// They are expected to hold this share of its power in each cell: one scatterer, 8 dB down.
pub(crate) const BODY_SHARE: f64 = 0.16;
/// The channels' filters differ by about 10% in amplitude, so this share of what an echo leaves is in any beam.
pub(crate) const LEFT_IN_OTHER_BEAMS: f64 = 0.01;
/// A target is expected to cross the beam within this multiple of the top range rate.
pub(crate) const CROSSING_SPEEDS: f64 = 3.0;
/// The share of an echo's power that a passband of 0.6 puts in the nearest delayed copy of the
/// template. It falls as the distance squared.
pub(crate) const SHAPE_ERROR: f64 = 0.02;
/// The templates' tables are true to -60 dB, so an echo leaves this anywhere under the pulse...
pub(crate) const LEFT_ANYWHERE: f64 = 1e-6;
/// ...and is placed no better than this.
pub(crate) const MODEL_SIGMA_CELLS: f64 = 2e-4;
/// The most delayed copies on each side, since the templates' own ringing ends there.
pub(crate) const MOST_COPIES: usize = 8;
/// A response gets one pair of copies for so many of a burst's samples, and so takes at most 6% of their noise.
pub(crate) const SAMPLES_A_COPY: usize = 32;
/// The side bands of an aliased echo that are looked for. The first can be 10 dB down, and these 20 dB.
pub(crate) const SIDE_BANDS: u32 = 3;
/// Echoes this many Doppler bins apart share a main lobe, or the first sidelobe.
pub(crate) const CLUSTER_BINS: f64 = 2.0;
/// A return that is narrower than this share of a Doppler bin stands still for the dwell, so its
/// highlights are places and not moments.
pub(crate) const STEADY_BINS: f64 = 0.25;

// ======== Limits on time, memory and notes

/// A dwell may take this many times the operations of one of noise alone.
pub(crate) const WORK_LIMIT: f64 = 100.0;
/// Past this share of the limit no candidate is taken up, and past the next no target is refitted.
/// The rest lets a step that has begun end.
pub(crate) const SEARCH_SHARE: f64 = 0.7;
pub(crate) const SETTLING_SHARE: f64 = 0.85;
/// The scan follows one path for each range cell that the top speed crosses in a burst.
pub(crate) const MOST_CELLS_WALKED: f64 = 16.0;
/// Past this many hits, the weaker half is dropped until the strong echoes are cancelled.
pub(crate) const MOST_HITS: usize = 1 << 15;
/// Where the scan's planes are too many to store, a hit's cost grows with the dwell's pulses. Past
/// this many, there are fewer hits in proportion.
pub(crate) const SCORED_PULSES: f64 = 128.0;
/// The planes may take this much memory, or this many times what the samples take.
pub(crate) const STORED_BYTES: (f64, f64) = ((96 << 20) as f64, 4.5);
/// The threshold of more bursts does not fit in a byte.
pub(crate) const MOST_SUMMED_BURSTS: usize = 32;
/// With more folds than this the sums take several times as long as the scan, and with more rows
/// to add their table passes 8 MB.
pub(crate) const MOST_SUMMED_FOLDS: f64 = 1500.0;
pub(crate) const MOST_SUMMED_ROWS: f64 = (1 << 21) as f64;
/// The most sums that are interpolated, and that go on to the samples: several times what noise gives.
pub(crate) const MOST_SUMS: usize = 1 << 14;
pub(crate) const MOST_SAMPLED_SUMS: usize = 256;
/// The cells of more pulses than this do not stay in cache from one hit to the next...
pub(crate) const CACHED_PULSES: usize = 2048;
/// ...so this many are compressed in one pass.
pub(crate) const FORESEEN_CELLS: usize = 48;
/// The trials of one hit that may go on to a fit. The rest are tried again if one is a target.
pub(crate) const BEST_TRIALS: usize = 4;
/// The most rivals from one burst that are fitted.
pub(crate) const MOST_RIVALS: usize = 8;
/// Once the fold is in doubt anyway, so many rivals in a row that do no better end the search.
pub(crate) const FUTILE_RIVALS: usize = 2;
/// Lines are looked for within so many PRFs of the body's.
pub(crate) const FASTEST_MODULATION_PRFS: f64 = 4.0;
/// The highest order that a new comb is tried to, the most lines of a gain, and the rounds in which
/// they are found.
pub(crate) const MOST_ORDERS: u32 = 4;
pub(crate) const MOST_LINES: usize = 20;
pub(crate) const MOST_ROUNDS: usize = 7;
/// Targets that overlap are refitted in turn at most this often. Two or three passes are usual.
pub(crate) const MOST_PASSES: usize = 6;
/// The most targets in a dwell.
pub(crate) const MOST_TARGETS: usize = 1024;
/// A blind zone gets a note if it hides this share of the speeds.
pub(crate) const NOTED_BLIND_SHARE: f64 = 0.25;

// ======== Tuned

// ---- On `random_radars` and `detection`, for the most faint targets in the least time

/// Noise gives one or two hits for this many cells. Each halving of the hits costs about 0.2 dB,
/// and at this rate they take as long as the scan.
pub(crate) const CELLS_PER_HIT: f64 = 13_000.0;
/// Small dwells get this many, which keeps them within 0.2 dB of the exhaustive search.
pub(crate) const FEWEST_HITS: f64 = 90.0;
/// Where the planes are added, hits serve only echoes that one burst shows clearly, and noise gives so many.
pub(crate) const HITS_BESIDE_SUMS: f64 = 8.0;
/// Interpolation gains up to a factor of 4 on the nearest cell, but seldom more than the first of these.
/// Between bins as well it gains up to the second...
pub(crate) const INTERPOLATION_GAINS: (f64, f64) = (1.7, 2.3);
/// ...so cells this far below a hit are tried too: 20 for each hit.
pub(crate) const CELL_MARGIN: f64 = 4.5;
/// A burst's true score passes what the scan makes of it by this, on average...
pub(crate) const SCAN_LOSS: f64 = 1.15;
/// ...and by this at most.
pub(crate) const HIT_MARGIN: f64 = 1.4;
/// The speeds of the sums are this many Doppler bins apart.
pub(crate) const SUMMED_BIN_STEP: f64 = 0.9;
/// The nearest cells lose to filters, bins and columns, but seldom keep less than this share of an
/// echo's score. Asking less finds a few more echoes, and many more sums of noise...
pub(crate) const SUMMED_SHARE: f64 = 0.47;
/// ...and between the cells, where an echo keeps three quarters, this much is asked.
pub(crate) const INTERPOLATED_SHARE: f64 = 0.64;
/// The share of the peaks at the threshold that pass both, which the false rate tests.
pub(crate) const SEEN_BY_SUMS: f64 = 0.55;
/// Nearly all the hits that noise gives are under this multiple of their threshold.
pub(crate) const WEAK_HIT: f64 = 1.3;
/// A cell over this one is left to its hit. It would pass in most sums.
pub(crate) const CLEAR_HIT: f64 = 1.5;
/// Under this multiple of its threshold, a decision hangs on the noise level, which is measured anew.
pub(crate) const MARGINAL: f64 = 2.0;

// ---- On `detection` and `motion`, for crowds and folds

/// A target may score this many times what one hit predicts, as it fades from burst to burst.
pub(crate) const HIT_SLACK: f64 = 2.5;
/// A burst bears a fit out if it holds this share of what the best one does.
pub(crate) const BORNE_OUT: f64 = 0.3;
/// Echoes spoil a scan from this score in a burst on, or this much for each of their samples.
pub(crate) const HIDING: (f64, f64) = (1000.0, 0.15);
/// Below this share of such a target lie its sidelobes, so nothing there is judged before the
/// samples are scanned again...
pub(crate) const SIDELOBES: f64 = 0.03;
/// ...nor are hits under this multiple of their threshold.
pub(crate) const FAINT_HIT: f64 = 4.0;
/// From this score in a burst on, what the model leaves stands well out of the noise, so the shape is fitted.
pub(crate) const SHAPED: f64 = 500.0;
/// The share of a cancelled echo's power that an unknown filter may leave within a cell of it...
pub(crate) const LEFT_BY_MODEL: f64 = 0.03;
/// ...and once its own shape has been fitted.
pub(crate) const LEFT_BY_SHAPE: f64 = 1e-3;
/// The templates' tables and the unknown filter move a score by about this share of it.
pub(crate) const MODEL_ERROR: f64 = 1e-4;

// ---- On `troubles`

/// A stretch of a row with this mean power holds more than noise and one faint echo.
pub(crate) const CROWDED_MEAN: f32 = 2.25;
/// In a crowded row a hit needs this share of its threshold over the level around it, which is the highest
/// of three rough medians. A single pulse needs half, since that level is largely its own sidelobes.
pub(crate) const CROWDED_SHARE: f64 = 0.6;
/// Amid a spread return the level is known to a factor of two or three, so as much more is asked.
pub(crate) const AMID_SPREAD: f64 = 3.0;
/// A burst is blind to a motion that keeps less than this share of its energy...
pub(crate) const BLIND: f64 = 0.03;
/// ...or if less than this share of the echo meets samples, between the gate's ends and blanks.
pub(crate) const LEAST_INSIDE: f64 = 0.2;
/// A point explains at least this share of what its samples hold above the noise.
pub(crate) const POINT_SHARE: f64 = 0.6;
/// An echo is a flash, and no target, if a tenth of the pulses hold this share of it.
pub(crate) const FLASH_SHARE: f64 = 0.6;
/// An echo counts as clipped from this share of the limit on. Below it only its peaks of ringing are.
pub(crate) const CLIPPED_SHARE: f64 = 0.95;

// ---- On `objects`

/// The range's standard error, in cells, for each unit of asymmetry...
pub(crate) const DELAY_PER_SKEW: f64 = 0.25;
/// ...and what clipping adds to it, since sharp edges are sampled with no filter.
pub(crate) const CLIPPED_SIGMA_CELLS: f64 = 0.015;
/// From so many samples a chip, the radio's filter may be much narrower than the templates take it to be.
pub(crate) const OVERSAMPLED: f64 = 2.9;
/// Lines pull at each other's fits by about this many Doppler bins.
pub(crate) const LINE_ERROR_BINS: f64 = 0.05;
/// The body is not the strongest line only if the lines are so many times more even about another shift.
pub(crate) const SYMMETRY_GAIN: f64 = 8.0;
/// Sidebands with less than this share of the power are cancelled but not reported: the model of a
/// walking echo errs by nearly as much.
pub(crate) const WEAKEST_MODULATION: f64 = 3e-3;
/// Derived: the log of the odds, 3 million, by which the opposite walk must win to put a sign in doubt.
pub(crate) const SURE_SIGN: f64 = 15.0;
/// Tuned on the IIQQ recording of the command's `check::` tests. An image with this share of its echo's power needs I and Q 39° out of quadrature, which no radio has.
pub(crate) const MIRROR_SHARE: f64 = 0.125;
/// A by-product holds at most this share of its echo's power...
pub(crate) const BY_PRODUCT_SHARE: f64 = 0.25;
/// ...and lies within this share of a Doppler bin of its place.
pub(crate) const SIDE_BAND_BINS: f64 = 0.3;
