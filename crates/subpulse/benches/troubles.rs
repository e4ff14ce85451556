//! The time of troubled dwells over that of a dwell of noise, on one thread.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/subpulse/common/mod.rs"]
mod common;

use std::time::Instant;

use common::troubles::{self, Dwell};
use common::world::World;
use common::{Random, processing};
use rand::SeedableRng;
use subpulse::{Receiver, Workspace};

const DWELLS: usize = 20;

/// The mean and the longest time of some dwells, each the best of three runs.
fn times_s(receiver: &Receiver, dwells: &[Dwell]) -> (f64, f64) {
    let mut workspace = Workspace::default();
    let mut run = |(samples, _): &Dwell| {
        let start = Instant::now();
        std::hint::black_box(receiver.report(samples.view(), 0, &mut workspace).unwrap());
        start.elapsed().as_secs_f64()
    };
    let times_s: Vec<f64> =
        dwells.iter().map(|dwell| (0..3).map(|_| run(dwell)).fold(f64::MAX, f64::min)).collect();
    (times_s.iter().sum::<f64>() / dwells.len() as f64, times_s.into_iter().fold(0.0, f64::max))
}

/// Against white noise, with no clutter filter.
fn compare(name: &str, world: &World, receiver: &Receiver, dwells: &[Dwell], random: &mut Random) {
    let noise: Vec<Dwell> = (0..DWELLS).map(|_| (world.noise(random), Vec::new())).collect();
    let (noise_s, _) = times_s(&Receiver::new(&world.radar(), &processing()).unwrap(), &noise);
    let (mean_s, longest_s) = times_s(receiver, dwells);
    println!(
        "{name:21} {:5} mean {:5.1}, longest {:5.1} times {:.2} ms",
        world.name(),
        mean_s / noise_s,
        longest_s / noise_s,
        1e3 * noise_s
    );
}

fn main() {
    let random = &mut Random::seed_from_u64(1);
    for trouble in troubles::all() {
        for world in &trouble.worlds {
            let dwells: Vec<Dwell> = (0..DWELLS).map(|_| (trouble.draw)(world, random)).collect();
            compare(
                trouble.name,
                world,
                &Receiver::new(&world.radar(), &trouble.processing).unwrap(),
                &dwells,
                random,
            );
        }
    }
    for world in World::usual() {
        for (name, dwell) in troubles::costly(&world, random) {
            compare(
                name,
                &world,
                &Receiver::new(&world.radar(), &processing()).unwrap(),
                &[dwell],
                random,
            );
        }
    }
}
