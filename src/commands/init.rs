//! `sinodal init`

use std::fs;
use std::path::PathBuf;

use clap::Args;
use sinodal_report::terminal::columns;

use crate::console::{self, shell_word};
use crate::failure::Failure;

struct Example {
    name: &'static str,
    /// The study first.
    files: &'static [(&'static str, &'static str)],
}

macro_rules! example {
    ($name:literal $(, $file:literal)*) => {
        Example {
            name: $name,
            files: &[
                ("study.toml", include_str!(concat!("../../examples/", $name, "/study.toml"))),
                $(($file, include_str!(concat!("../../examples/", $name, "/", $file))),)*
            ],
        }
    };
}

const EXAMPLES: &[Example] = &[
    example!("mexico", "mexico.csv"),
    example!("lotka-volterra"),
    example!("sir"),
    example!("subjects", "trial.csv"),
    example!("heating", "room.csv", "logger.csv"),
    example!("counts", "outbreak.csv"),
    example!("dosing", "doses.csv"),
    example!("posterior", "cases.csv"),
    example!("competition"),
    example!("ishigami"),
    example!("noise-study"),
    example!("obesity", "obesity.csv"),
    example!("cobb-douglas", "cobb-douglas.csv"),
    example!("production"),
    example!("groundwater", "heads.csv"),
    example!("aquifer-study", "annealing.toml", "aquifer.toml", "heads.csv"),
    example!("dengue", "synthetic-land.asc"),
    example!("external", "model.py", "levels.csv"),
    example!("wildfire", "model.py"),
];

/// Write a working example, or list the examples
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal init mexico my-fit")]
pub(crate) struct Init {
    /// Which example
    example: Option<String>,
    /// Where to write it [default: a folder named after the example]
    dir: Option<PathBuf>,
}

impl Init {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let Some(name) = self.example else { return list() };
        let example = EXAMPLES.iter().find(|example| example.name == name).ok_or_else(|| {
            let names: Vec<_> = EXAMPLES.iter().map(|example| example.name).collect();
            Failure::Usage(format!("there is no example `{name}`; choose from {}", names.join(", ")))
        })?;
        let dir = self.dir.unwrap_or_else(|| name.into());
        for (file, text) in example.files {
            let path = dir.join(file);
            if path.exists() && fs::read(&path).ok().as_deref() != Some(text.as_bytes()) {
                return Err(Failure::Usage(format!(
                    "{} already exists; choose another folder",
                    path.display()
                )));
            }
        }
        fs::create_dir_all(&dir)
            .and_then(|()| example.files.iter().try_for_each(|(file, text)| fs::write(dir.join(file), text)))
            .map_err(|error| Failure::Usage(format!("cannot write to {}: {error}", dir.display())))?;
        let [study, out] = ["study.toml", "out"].map(|name| shell_word(&dir.join(name).to_string_lossy()));
        console::result(&format!("Wrote {study}. Run it with:\n  sinodal run {study} --out {out}\n"))
    }
}

fn list() -> Result<(), Failure> {
    let describe = |example: &Example| {
        let first_line = example.files[0].1.lines().next().unwrap_or_default();
        vec![example.name.to_owned(), first_line.trim_start_matches(['#', ' ']).to_owned()]
    };
    let table = columns(&["example", "what it does"], &EXAMPLES.iter().map(describe).collect::<Vec<_>>());
    console::result(&format!("{table}\nWrite one with: sinodal init EXAMPLE [DIR]\n"))
}
