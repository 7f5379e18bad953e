//! From files to a checked study, gathering every problem on the way.
//!
//! `sinodal_study` reads the subject, and [`check`] hands it to the reader of the experiment.

mod check;
mod root;
mod size;
#[cfg(test)]
mod tests;
mod units;

use std::path::Path;

use sinodal_config::keys::Role;
use sinodal_config::tree::Item;
use sinodal_config::{Bundle, Diagnostic, Files, Notes, layers};
use sinodal_model::Simd;

use crate::kinds::robustness::{self, Loader};
use crate::study::Study;

impl Study {
    /// Reads a study from disk, with the bundle from which [`Study::from_bundle`] makes the same study.
    pub fn from_path(
        path: &Path,
        overrides: &[String],
        simd: Simd,
    ) -> Result<(Study, Bundle), Vec<Diagnostic>> {
        Study::from_path_as_if_in(path, path.parent().unwrap_or(Path::new("")), overrides, simd)
    }

    /// As [`Study::from_path`], with the study's own paths beginning at `folder`.
    pub fn from_path_as_if_in(
        path: &Path,
        folder: &Path,
        overrides: &[String],
        simd: Simd,
    ) -> Result<(Study, Bundle), Vec<Diagnostic>> {
        let entry = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let mut files = Files::on_disk(path, folder);
        let study = load(&entry, overrides, &mut files, simd)?;
        Ok((
            study,
            Bundle { entry: Bundle::name_for(&entry), files: files.contents, overrides: overrides.to_vec() },
        ))
    }

    pub fn from_bundle(bundle: &Bundle, simd: Simd) -> Result<Study, Vec<Diagnostic>> {
        load(&bundle.entry, &bundle.overrides, &mut Files::in_bundle(bundle), simd)
    }

    /// With a fingerprint of the keys that have at least this role.
    pub(crate) fn counting(bundle: &Bundle, least_role: Role) -> Option<Study> {
        let mut files = Files::in_bundle(bundle).fingerprinting(least_role);
        load(&bundle.entry, &bundle.overrides, &mut files, Simd::Off).ok()
    }
}

fn load(entry: &str, overrides: &[String], files: &mut Files, simd: Simd) -> Result<Study, Vec<Diagnostic>> {
    let notes = if files.is_on_disk() { Notes::for_editable_files() } else { Notes::default() };
    let study = layers::read(entry, sinodal_study::petab_as_study, files, &notes).and_then(|mut entries| {
        layers::apply_overrides(&mut entries, overrides, &notes)?;
        let check =
            &|entries: &[Item], files: &mut Files, notes: &Notes| check::study(entries, files, simd, notes);
        robustness::study(&entries, files, &notes, Loader { keys: root::KEYS, check })
            .unwrap_or_else(|| check(&entries, files, &notes))
    });
    let written = notes.written.take();
    study.map(|study| Study { written, ..study }).map_err(|_| notes.into_diagnostics())
}
