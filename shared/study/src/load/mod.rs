//! From files to a checked study, gathering every problem on the way.
//!
//! [`layers`] merges the files and overrides into one [`tree`], and [`check`] hands each section of it
//! to the module of that name. They read through [`table`] and [`field`], and report to [`notes`].

mod check;
mod columns;
mod command;
mod data;
mod dengue;
mod distributions;
mod draft;
mod encoding;
mod equations;
mod experiment;
mod factors;
mod field;
mod files;
mod fingerprint;
mod fit;
mod formula;
mod groundwater;
mod layers;
mod long_form;
mod measured;
mod methods;
mod model;
mod names;
mod notes;
mod objective;
mod parameters;
mod petab;
mod priors;
mod reach;
mod responses;
mod robustness;
mod schema;
mod sensitivity;
mod sheet;
mod sigma;
mod simulator;
mod source;
mod subject;
mod sweep;
mod synthetic;
mod table;
#[cfg(test)]
mod tests;
mod times;
mod tree;
mod wording;

use std::path::Path;

use self::files::Files;
use self::notes::Notes;
use crate::{Bundle, Diagnostic, Simd, Study};

impl Study {
    /// Reads a study from disk, with the bundle from which [`Study::from_bundle`] makes the same study.
    pub fn from_path(
        path: &Path,
        overrides: &[String],
        simd: Simd,
    ) -> Result<(Study, Bundle), Vec<Diagnostic>> {
        let (folder, entry) = match (path.parent(), path.file_name()) {
            (Some(folder), Some(name)) => (folder, name.to_string_lossy()),
            _ => (Path::new(""), path.to_string_lossy()),
        };
        let mut files = Files::on_disk(folder);
        let study = load(&entry, overrides, &mut files, simd)?;
        Ok((
            study,
            Bundle { entry: Bundle::name_for(&entry), files: files.contents, overrides: overrides.to_vec() },
        ))
    }

    pub fn from_bundle(bundle: &Bundle, simd: Simd) -> Result<Study, Vec<Diagnostic>> {
        load(&bundle.entry, &bundle.overrides, &mut Files::in_bundle(bundle), simd)
    }
}

fn load(entry: &str, overrides: &[String], files: &mut Files, simd: Simd) -> Result<Study, Vec<Diagnostic>> {
    let notes = Notes::default();
    let study = layers::read(entry, files, &notes).and_then(|mut root| {
        layers::apply_overrides(&mut root, overrides, &notes)?;
        robustness::study(&root, files, simd, &notes)
            .unwrap_or_else(|| check::study(&root, files, simd, &notes))
    });
    study.map_err(|_| notes.into_diagnostics())
}
