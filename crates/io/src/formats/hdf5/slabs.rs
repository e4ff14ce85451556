//! A dataset's elements in row-major order, read a slab at a time.
//!
//! A compressed chunk spans several rows, so a slab takes in all of those, and is kept until they
//! have had their turn.

use std::collections::{HashMap, VecDeque};
use std::io;

use crate::storage::{Source, element_count};

/// The slabs that are kept.
const HELD_BYTES: u64 = 48 << 20;
/// A slab's runs are at least about this long, so that reads are few, and its whole rows at most this.
const RUN_BYTES: u64 = 64 << 10;
const ROW_BYTES: u64 = 256 << 10;

/// Reads the box with these first indices and lengths.
pub(super) type ReadBox = Box<dyn FnMut(&[u64], &[u64]) -> io::Result<Vec<u8>> + Send>;

pub(in crate::formats) struct Slabs {
    read: ReadBox,
    shape: Vec<u64>,
    /// A slab holds all of the axes after the last one that it has a length for.
    slab: Vec<u64>,
    /// The bytes of those axes.
    row_bytes: u64,
    held: HashMap<Vec<u64>, Vec<u8>>,
    oldest: VecDeque<Vec<u64>>,
    held_bytes: u64,
}

impl Slabs {
    /// `chunk` is all ones for a dataset that has none. No axis may be empty.
    pub(super) fn new(read: ReadBox, shape: Vec<u64>, chunk: &[u64], element_bytes: u64) -> Self {
        let step_bytes =
            |axis: usize| element_count(&shape[axis + 1..]).saturating_mul(element_bytes);
        let split = (0..shape.len()).find(|&axis| step_bytes(axis) <= ROW_BYTES).unwrap_or(0);
        let row_bytes = step_bytes(split);
        let run = RUN_BYTES
            .div_ceil(row_bytes)
            .next_multiple_of(chunk[split])
            .min(HELD_BYTES / 2 / row_bytes);
        // What is read ahead of its turn must fit among what is kept.
        let ahead = |axis: usize| chunk[axis].min(HELD_BYTES * 3 / 4 / step_bytes(axis)).max(1);
        let slab = (0..split).map(ahead).chain([run]).collect();
        Self {
            read,
            shape,
            slab,
            row_bytes,
            held: HashMap::new(),
            oldest: VecDeque::new(),
            held_bytes: 0,
        }
    }

    /// The bytes from `offset` to the end of their run.
    fn run(&mut self, offset: u64) -> io::Result<&[u8]> {
        let (mut index, mut rows) = (vec![0; self.slab.len()], offset / self.row_bytes);
        for (index, length) in index.iter_mut().zip(&self.shape).rev() {
            (*index, rows) = (rows % length, rows / length);
        }
        let mut first: Vec<u64> =
            index.iter().zip(&self.slab).map(|(index, length)| index - index % length).collect();
        first.resize(self.shape.len(), 0);
        let length = |axis: usize| {
            (self.shape[axis] - first[axis]).min(*self.slab.get(axis).unwrap_or(&u64::MAX))
        };
        let lengths: Vec<u64> = (0..self.shape.len()).map(length).collect();
        if !self.held.contains_key(&first) {
            let wanted = element_count(&lengths[..index.len()]) * self.row_bytes;
            while self.held_bytes + wanted > HELD_BYTES
                && let Some(old) = self.oldest.pop_front()
            {
                self.held_bytes -= self.held.remove(&old).map_or(0, |slab| slab.len() as u64);
            }
            let slab = (self.read)(&first, &lengths)?;
            self.held_bytes += slab.len() as u64;
            self.held.insert(first.clone(), slab);
            self.oldest.push_back(first.clone());
        }
        let row =
            (0..index.len()).fold(0, |row, axis| row * lengths[axis] + index[axis] - first[axis]);
        let end = (row + 1).next_multiple_of(lengths[index.len() - 1]) * self.row_bytes;
        let run = self.held[&first]
            .get((row * self.row_bytes + offset % self.row_bytes) as usize..end as usize);
        run.ok_or_else(|| io::Error::other("a dataset is shorter than its shape"))
    }
}

impl Source for Slabs {
    fn fill(&mut self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        while !buffer.is_empty() {
            let run = self.run(offset)?;
            let (part, rest) = buffer.split_at_mut(run.len().min(buffer.len()));
            part.copy_from_slice(&run[..part.len()]);
            (offset, buffer) = (offset + part.len() as u64, rest);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_stretch_equals_the_same_stretch_of_the_whole() {
        for (shape, chunk) in
            [([3, 70, 900], [2, 16, 100]), ([2, 3, 70_000], [2, 2, 999]), ([9, 5, 4], [1, 1, 1])]
        {
            let read = move |first: &[u64], lengths: &[u64]| {
                let along = |axis: usize| first[axis]..first[axis] + lengths[axis];
                let rows =
                    along(0).flat_map(|a| along(1).map(move |b| (a * shape[1] + b) * shape[2]));
                Ok(rows
                    .flat_map(|row| along(2).flat_map(move |c| (row + c).to_le_bytes()))
                    .collect())
            };
            let mut slabs = Slabs::new(Box::new(read), shape.into(), &chunk, 8);
            let whole: Vec<u8> = (0..element_count(&shape)).flat_map(u64::to_le_bytes).collect();
            for start in [whole.len() / 3 + 1, 0, whole.len() - 5] {
                let mut part = vec![0; whole.len() - start];
                slabs.fill(start as u64, &mut part).unwrap();
                assert!(part == whole[start..], "{shape:?} from {start}");
            }
        }
    }
}
