#![doc = include_str!("../README.md")]
#![doc(hidden)]

pub mod calibration;
pub mod checking;
pub mod cubes;
pub mod demo;
pub mod messages;
pub mod model;
pub mod pictures;
pub mod plan;
pub mod recording;
pub mod settings;
pub mod simulation;
pub mod threads;
pub mod unfolding;
