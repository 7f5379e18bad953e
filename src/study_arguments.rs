//! The arguments that name a study, shared by `check`, `run` and `submit`.

use std::path::PathBuf;
use std::rc::Rc;

use clap::Args;
use sinodal_config::Bundle;
use sinodal_experiment::Study;
use sinodal_worker::LocalLauncher;

use crate::failure::Failure;
use crate::settings::Settings;

#[derive(Args)]
pub(crate) struct StudyArguments {
    /// The study file, or a folder with a study.toml
    study: PathBuf,
    /// Replace a key of the study, such as experiment.starts=64
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Read the study as if it were in this folder, so that its paths begin there
    #[arg(long, value_name = "DIR")]
    paths_from: Option<PathBuf>,
}

impl StudyArguments {
    pub(crate) fn path(&self) -> PathBuf {
        if self.study.is_dir() { self.study.join("study.toml") } else { self.study.clone() }
    }

    /// Synthetic data are made here, which runs the study's program if it has one.
    pub(crate) fn load(&self, settings: &Settings) -> Result<(Study, Bundle), Failure> {
        let (simd, path) = (settings.simd()?, self.path());
        let load = || match &self.paths_from {
            Some(folder) => Study::from_path_as_if_in(&path, folder, &self.overrides, simd),
            None => Study::from_path(&path, &self.overrides, simd),
        };
        sinodal_program::with_launcher(Rc::new(LocalLauncher::default()), load).map_err(Failure::Study)
    }

    /// In the current folder, named after the file, or after its folder where the file is only `study`.
    pub(crate) fn default_out(&self) -> PathBuf {
        let path = self.path();
        let folder = path.parent().and_then(|folder| folder.file_name());
        let stem = path.file_stem().unwrap_or_default();
        let mut name = folder.filter(|_| stem == "study").unwrap_or(stem).to_owned();
        name.push("-out");
        name.into()
    }
}
