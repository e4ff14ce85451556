//! HDF5, and MATLAB's format 7.3, which is HDF5 with its axes reversed.

mod complex;
mod file;
mod slabs;

pub(super) use self::file::{Dataset, File};
pub(super) use self::slabs::Slabs;
use rust_hdf5::LinkClass;

use super::{Contents, Variable};
use crate::error::Result;
use crate::storage::{Array, Bytes, Parts};
use crate::text;

pub(super) const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The signature is at the start, or after a block of the user's that is 512 bytes or more long.
pub(super) fn has_signature(bytes: &Bytes) -> Result<bool> {
    for offset in
        [0].into_iter().chain((9..if bytes.is_pipe() { 9 } else { 21 }).map(|twos| 1 << twos))
    {
        if bytes.from(offset).head(MAGIC.len())? == MAGIC {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) fn open(bytes: &Bytes, is_matlab: bool) -> Result<Contents> {
    let (file, mut variables) = (File::open(bytes.path())?.with_complex()?, Vec::new());
    let names = file.dataset_names()?;
    if names.iter().any(|name| name == "rf_data_index")
        && file.number(Some("rf_data"), "num_subchannels").is_some()
    {
        return super::digital_rf::open_file(bytes.path());
    }
    for name in names.iter().filter(|name| !(is_matlab && name.starts_with('#'))) {
        if let Some((group, part)) = name.rsplit_once('/')
            && is_matlab
            && file.is_sparse(group)
        {
            let matrix = || {
                Variable::unreadable(
                    bytes,
                    text::printable(group).replace('/', "."),
                    "a sparse matrix".into(),
                )
            };
            variables.extend((part == "jc").then(matrix));
            continue;
        }
        let mut dataset = file.dataset(name);
        let (mut shape, mut name) = (dataset.shape.clone(), text::printable(name));
        if is_matlab {
            let class = file.text_of(&dataset.name, "MATLAB_class").unwrap_or_default();
            if ["char", "logical"].contains(&class.as_str()) {
                dataset.datatype = Err(format!("of class {class}"));
            }
            shape.reverse();
            name = name.replace('/', ".");
        }
        let (datatype, listed, bytes) = (dataset.datatype.clone(), shape.clone(), bytes.clone());
        let open = move || {
            let (datatype, size) = dataset.checked_bytes()?;
            let parts =
                Parts::packed(Bytes::of_source(bytes.path(), dataset.open()?, size), datatype);
            Ok(Array { shape: shape.clone(), column_major: is_matlab, parts })
        };
        variables.push(Variable { name, shape: listed, datatype, open: Box::new(open) });
    }
    let mut aliases = Vec::new();
    for (name, link) in file.links() {
        let target = match link {
            LinkClass::Soft { path } => {
                aliases.push((text::printable(&name), from_root(&name, &text::printable(&path))));
                continue;
            }
            LinkClass::External { file, .. } => file,
            _ => continue,
        };
        let what = format!(
            "a link to {}, which is read only if it is named as the recording",
            text::excerpt(&target)
        );
        variables.push(Variable::unreadable(bytes, text::printable(&name), what));
    }
    let format = if is_matlab { "MATLAB 7.3" } else { "HDF5" };
    Ok(Contents {
        format,
        variables,
        aliases,
        holds_arrays: true,
        samples_down_columns: is_matlab,
        ..Contents::default()
    })
}

/// Where a soft link leads. A relative path starts in the link's own group.
fn from_root(link: &str, path: &str) -> String {
    let group =
        link.rsplit_once('/').filter(|_| !path.starts_with('/')).map_or("", |(group, _)| group);
    Vec::from_iter(
        group.split('/').chain(path.split('/')).filter(|part| !matches!(*part, "" | ".")),
    )
    .join("/")
}
