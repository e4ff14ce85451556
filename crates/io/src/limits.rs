//! The largest files that are read. Each limit is checked before anything is allocated.
//!
//! The limits on pulses, gates and subpulses are in [`subpulse_radar::limits`].

/// Bytes of a radar file.
pub const RADAR_FILE_BYTES: u64 = 8 << 20;
/// Bytes of SigMF metadata, or of an archive's index.
pub const METADATA_BYTES: u64 = 16 << 20;
/// Bytes of a CSV file.
pub const CSV_BYTES: u64 = 64 << 20;
/// Cells of a CSV file.
pub const CSV_CELLS: u64 = 1 << 22;
/// Keys and tables of a radar file.
pub const RADAR_FILE_KEYS: u64 = 100_000;
/// Values in all the lists of a radar file.
pub const RADAR_FILE_VALUES: u64 = 1 << 20;
/// Bytes that a compressed array or archive may unpack to, on disk. MATLAB's own limit is the same.
pub const UNPACKED_BYTES: u64 = 2 << 30;
/// Variables, fields or members in one file.
pub const ENTRIES: u64 = 10_000;
/// Depth of MATLAB structures.
pub const NESTING: u64 = 16;
/// Axes of an array.
pub const AXES: u64 = 32;
/// Channels of a recording.
pub const CHANNELS: u64 = 1024;
/// Samples of all the waveforms of a radar file together.
pub const WAVEFORM_SAMPLES: u64 = 1 << 22;
/// Targets in a scene.
pub const TARGETS: u64 = 10_000;
