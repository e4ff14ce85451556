//! Cleans several channels so that they stay alike: all get the same blanks and the same clutter filter.

use num_complex::Complex32;
use subpulse_compress::Helpers;
use subpulse_compress::direct::{accumulate, correlate};
use subpulse_radar::{AntennaArray, Clutter};

use crate::conditioner::{bridge_blanks, note_impulses};
use crate::rows::Rows;
use crate::{Blanks, Conditioned, Conditioner, Error, Note, Whitening};

impl Conditioner {
    /// As [`run`](Self::run) for the dwells of an array's channels, which lie end to end. It also takes out
    /// their own gains and phases, and whitens the noise across them.
    #[doc(hidden)]
    pub fn run_channels(
        &self,
        array: &AntennaArray,
        (samples, first_pulse): (&mut [Complex32], u64),
        used: &mut [bool],
        result: &mut Conditioned,
    ) -> Result<Whitening, Error> {
        // 1. Each on its own. One that holds only fill is dead, and takes nothing from the others.
        let (gate, sent) = (self.radar.gate().samples(), used.to_vec());
        let (length, mut blanks, mut notes) = (sent.len() * gate, Blanks::default(), Vec::new());
        blanks.reset(sent.len());
        let mut is_any_live = false;
        for channel in samples.chunks_exact_mut(length) {
            let mut own = sent.clone();
            result.survey((channel, gate), Helpers::None, |_, _| ());
            let impulses = self.clean((channel, first_pulse), &mut own, result)?;
            if own.contains(&true) {
                is_any_live = true;
                used.iter_mut().zip(own).for_each(|(used, own)| *used &= own);
                for row in 0..sent.len() {
                    result
                        .blanks
                        .of_row(row)
                        .iter()
                        .for_each(|blank| blanks.insert(row, blank.clone()));
                }
                result.notes.extend(note_impulses(&impulses));
                add_new_kinds(&mut notes, &result.notes);
            }
        }
        if is_any_live {
            (result.blanks, result.notes) = (blanks, notes)
        } else {
            used.fill(false)
        }
        let Conditioned { blanks, filter, notes, powers, tones, .. } = result;
        for (row, samples) in samples.chunks_exact_mut(gate).enumerate() {
            blanks.clear(row % sent.len(), 0, samples);
        }

        // 2. The clutter, which is measured where it is strongest.
        if self.clutter != Clutter::None && used.contains(&true) {
            self.plan_filter(
                &Rows::new(&mut in_phase(samples, length), used, blanks),
                used,
                filter,
            );
            let (mut hidden, mut more) = (Vec::new(), Vec::new());
            for channel in samples.chunks_exact_mut(length) {
                hidden.extend(self.remove_clutter(
                    &mut Rows::new(channel, used, blanks),
                    filter,
                    (powers, tones),
                    &mut more,
                )?);
                add_new_kinds(notes, &std::mem::take(&mut more));
            }
            for channel in samples.chunks_exact_mut(length).filter(|_| !hidden.is_empty()) {
                bridge_blanks(&mut Rows::new(channel, used, blanks), filter);
            }
            add_new_kinds(notes, note_impulses(&hidden).as_slice());
        }

        // 3. What differs between them, and what they share.
        let taps = self.radar.longest_taps();
        let whitening = Whitening::measure(
            array,
            (samples, used, blanks),
            (taps, self.removes_interference()),
            notes,
        );
        whitening.apply(samples);
        Ok(whitening)
    }
}

/// The first channel that has a kind of note speaks for all.
fn add_new_kinds(notes: &mut Vec<Note>, more: &[Note]) {
    let known = notes.len();
    for note in more {
        if notes[..known].iter().all(|other| other.kind() != note.kind()) {
            notes.push(note.clone());
        }
    }
}

/// The sum of the channels, each turned to agree with those before it.
fn in_phase(samples: &[Complex32], length: usize) -> Vec<Complex32> {
    let mut sum = vec![Complex32::ZERO; length];
    for channel in samples.chunks_exact(length) {
        let turn = Complex32::cis(correlate(&sum, 0, channel).arg());
        accumulate(&mut sum, 0, channel, if turn.is_finite() { turn } else { Complex32::ONE });
    }
    sum
}
