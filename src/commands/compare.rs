//! `sinodal compare`

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use clap::Args;
use sinodal_coordinator::{RewriteError, finished_run_in, holds_run};
use sinodal_experiment::{Comparison, Entrant};

use crate::console;
use crate::failure::Failure;

/// Rank fits of the same data by AIC and BIC, and draw their curves together
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal run mexico/study.toml --out free\n  \
    sinodal run mexico/study.toml --out fixed --set parameters.K=25\n  sinodal compare free fixed")]
pub(crate) struct Compare {
    /// The results folders of two or more finished fits
    #[arg(required = true, num_args = 2.., value_name = "DIR")]
    dirs: Vec<PathBuf>,
    /// The folder for the comparison's report
    #[arg(long, value_name = "DIR", default_value = "comparison")]
    out: PathBuf,
    /// Print comparison.json in place of the table
    #[arg(long)]
    json: bool,
}

impl Compare {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let entrants = self.dirs.iter().map(|dir| self.entrant(dir)).collect::<Result<Vec<_>, _>>()?;
        let comparison = Comparison::of(&entrants).map_err(Failure::Usage)?;
        self.clear_folder()?;
        comparison.write(&self.out).map_err(|error| Failure::Run(error.to_string()))?;
        console::result(&if self.json {
            format!("{:#}\n", comparison.summary())
        } else {
            comparison.account()
        })?;
        console::note(&format!("The curves are in {}", self.out.join(sinodal_report::REPORT).display()));
        Ok(())
    }

    /// It goes by its folder's name, or by its whole path where two folders have one name.
    fn entrant(&self, dir: &Path) -> Result<Entrant, Failure> {
        let (study, findings) = finished_run_in(dir).map_err(|error| match error {
            RewriteError::Unfinished(path) => {
                Failure::Usage(format!("the run in {path} is not finished; run its study again to resume it"))
            }
            other => other.into(),
        })?;
        if self.dirs.iter().filter(|other| other.canonicalize().ok() == dir.canonicalize().ok()).count() > 1 {
            return Err(Failure::Usage(format!(
                "{} is named twice, which would halve its weight; name it once",
                dir.display()
            )));
        }
        let is_unique =
            |name: &_| self.dirs.iter().filter(|other| other.file_name() == Some(*name)).count() == 1;
        let name = dir.file_name().filter(is_unique).unwrap_or(dir.as_os_str());
        Ok(Entrant { name: name.to_string_lossy().trim_end_matches('/').to_owned(), study, findings })
    }

    /// Only an earlier comparison's files are replaced.
    fn clear_folder(&self) -> Result<(), Failure> {
        let paths = Comparison::FILES.map(|name| self.out.join(name));
        let in_the_way =
            paths.iter().find(|path| path.exists()).filter(|_| !self.out.join(Comparison::FILE).exists());
        if let Some(path) = holds_run(&self.out).then_some(&self.out).or(in_the_way) {
            return Err(Failure::Usage(format!(
                "{} belongs to no comparison; choose another folder with --out",
                path.display()
            )));
        }
        let remove = |path| {
            fs::remove_file(path)
                .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
        };
        (fs::create_dir_all(&self.out).and_then(|()| paths.iter().rev().try_for_each(remove)))
            .map_err(|error| Failure::Usage(format!("cannot use the folder {}: {error}", self.out.display())))
    }
}
