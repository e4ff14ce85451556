use std::io::Write;
use std::path::{Path, PathBuf};

use num_complex::Complex32;
use serde_json::json;
use sha2::{Digest, Sha512};

use crate::error::{Error, Result};
use crate::formats::sigmf::{DATA_SUFFIX, META_SUFFIX, RADAR_KEY, hex};
use crate::text::extension;
use crate::{OutputFile, RadarFile};

/// SigMF allows no higher frequency or sample rate. The radar's description still has it.
const HIGHEST_HZ: f64 = 1e12;

/// Writes a SigMF recording of 32-bit complex samples that carries its radar description.
///
/// The description is the text of a radar file, in the global field `subpulse:radar`. Nothing
/// appears under the final names before [`commit`](Self::commit).
#[derive(Debug)]
#[must_use = "nothing is kept until `commit` is called"]
pub struct SigmfWriter {
    stem: PathBuf,
    data: OutputFile,
    meta: OutputFile,
    metadata: serde_json::Value,
    digest: Sha512,
}

impl SigmfWriter {
    /// Starts `STEM.sigmf-data` and `STEM.sigmf-meta`, neither of which may be one of `inputs`.
    /// Either name may be given for `stem`.
    ///
    /// Fails if one is, or the files cannot be made.
    pub fn create(
        stem: impl AsRef<Path>,
        radar_file: &RadarFile,
        inputs: &[&Path],
    ) -> Result<Self> {
        let stem = stem.as_ref();
        if stem.file_name().is_none()
            || stem.to_string_lossy().ends_with(std::path::is_separator)
            || stem == Path::new("-")
        {
            return Err(Error::content(
                stem,
                "this is no stem for two files; give a name such as runs/night",
            ));
        }
        let is_full_name =
            [DATA_SUFFIX, META_SUFFIX].iter().any(|suffix| extension(stem) == suffix[1..]);
        let stem = if is_full_name { stem.with_extension("") } else { stem.to_owned() };
        let create =
            |suffix: &str| OutputFile::create(stem.with_added_extension(&suffix[1..]), inputs);
        let radar = radar_file.radar();
        let mut metadata = json!({
            "global": {
                "core:datatype": if cfg!(target_endian = "big") { "cf32_be" } else { "cf32_le" },
                "core:sample_rate": radar.sample_rate_hz(),
                "core:version": "1.2.0",
                "core:recorder": concat!("subpulse ", env!("CARGO_PKG_VERSION")),
                "core:extensions": [{"name": "subpulse", "version": "1.0.0", "optional": true}],
                RADAR_KEY: radar_file.to_toml()?,
            },
            "captures": [{"core:sample_start": 0, "core:frequency": radar.carrier_hz()}],
            "annotations": [],
        });
        if radar.channels() > 1 {
            metadata["global"]["core:num_channels"] = radar.channels().into();
        }
        for (place, key) in [("/global", "core:sample_rate"), ("/captures/0", "core:frequency")] {
            if let Some(fields) =
                metadata.pointer_mut(place).and_then(|fields| fields.as_object_mut())
            {
                fields.retain(|name, hz| name != key || hz.as_f64() <= Some(HIGHEST_HZ));
            }
        }
        let (data, meta) = (create(DATA_SUFFIX)?, create(META_SUFFIX)?);
        Ok(Self { stem, data, meta, metadata, digest: Sha512::new() })
    }

    /// The name of the two files without their extensions.
    pub fn stem(&self) -> &Path {
        &self.stem
    }

    /// Appends samples.
    pub fn write(&mut self, samples: &[Complex32]) -> Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(samples);
        self.digest.update(bytes);
        self.data.write_all(bytes).map_err(Error::Write)
    }

    /// Puts both files in place.
    pub fn commit(mut self) -> Result<()> {
        self.metadata["global"]["core:sha512"] = hex(self.digest).into();
        // Both must have found room before either replaces an older file.
        writeln!(self.meta, "{:#}", self.metadata)
            .and_then(|()| self.meta.flush())
            .map_err(Error::Write)?;
        self.data.commit()?;
        self.meta.commit()
    }
}
