//! What the file calls the values of each choice.

use subpulse_radar::{Clutter, Interference, Method, OffsetPhase, Sweep, Window};
use subpulse_scene::Motion;
use subpulse_waveform::Polyphase;

pub(super) const SWEEPS: &[(&str, Sweep)] = &[("up", Sweep::Up), ("down", Sweep::Down)];
pub(super) const OFFSET_PHASES: &[(&str, OffsetPhase)] =
    &[("running", OffsetPhase::Running), ("per-pulse", OffsetPhase::PerPulse)];
pub(super) const CLUTTERS: &[(&str, Clutter)] =
    &[("none", Clutter::None), ("notch", Clutter::Notch), ("adaptive", Clutter::Adaptive)];
pub(super) const INTERFERENCES: &[(&str, Interference)] =
    &[("remove", Interference::Remove), ("keep", Interference::Keep)];
pub(super) const METHODS: &[(&str, Method)] =
    &[("joint", Method::Joint), ("classic", Method::Classic), ("exhaustive", Method::Exhaustive)];
pub(super) const WINDOWS: &[(&str, Window)] = &[
    ("rectangular", Window::Rectangular),
    ("none", Window::Rectangular),
    ("hann", Window::Hann),
    ("hamming", Window::Hamming),
    ("blackman", Window::Blackman),
    ("blackman-harris", Window::BlackmanHarris),
];
pub(super) const MOTIONS: &[(&str, Motion)] =
    &[("repeat", Motion::Repeat), ("continue", Motion::Continue)];
pub(super) const FAMILIES: &[(&str, Polyphase)] = &[
    ("frank", Polyphase::Frank),
    ("p1", Polyphase::P1),
    ("p2", Polyphase::P2),
    ("p3", Polyphase::P3),
    ("p4", Polyphase::P4),
];
