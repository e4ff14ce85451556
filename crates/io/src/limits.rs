//! The largest files that are read. Each limit is checked before anything is allocated.
//!
//! The limits on pulses, gates and subpulses are in [`subpulse_radar::limits`].

/// Bytes of a radar file.
pub(crate) const RADAR_FILE_BYTES: u64 = 8 << 20;
/// Bytes of SigMF metadata, or of an archive's index.
pub(crate) const METADATA_BYTES: u64 = 16 << 20;
/// Bytes of a CSV file.
pub(crate) const CSV_BYTES: u64 = 64 << 20;
/// Cells of a CSV file.
pub(crate) const CSV_CELLS: u64 = 1 << 22;
/// Keys and tables of a radar file.
pub(crate) const RADAR_FILE_KEYS: u64 = 100_000;
/// Values in all the lists of a radar file.
pub(crate) const RADAR_FILE_VALUES: u64 = 1 << 20;
/// Bytes that a compressed array or archive may unpack to, on disk. MATLAB's own limit is the same.
pub(crate) const UNPACKED_BYTES: u64 = 2 << 30;
/// Bytes of one chunk of an HDF5 dataset, which is unpacked whole.
pub(crate) const CHUNK_BYTES: u64 = 256 << 20;
/// Files of a Digital RF channel.
pub(crate) const DIGITAL_RF_FILES: u64 = 1 << 18;
/// Gaps of a Digital RF channel, or of a file of packets.
pub(crate) const GAPS: u64 = 1 << 18;
/// Samples of a gap that is read as fill, and of those that are passed over.
pub(crate) const FILLED_SAMPLES: u64 = 1 << 26;
pub(crate) const PAUSED_SAMPLES: u64 = 1 << 52;
/// Variables, fields or members in one file.
pub(crate) const ENTRIES: u64 = 10_000;
/// Depth of MATLAB structures.
pub(crate) const NESTING: u64 = 16;
/// Axes of an array.
pub(crate) const AXES: u64 = 32;
/// Channels of a recording.
pub(crate) const CHANNELS: u64 = 1024;
/// Samples of all the waveforms of a radar file together.
pub(crate) const WAVEFORM_SAMPLES: u64 = 1 << 22;
/// Targets in a scene.
pub(crate) const TARGETS: u64 = 10_000;
