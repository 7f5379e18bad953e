//! Settings: flags over `SINODAL_*` variables over a file. None of them can change an answer.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use config::{Config, Environment, File, FileFormat};
use sinodal_model::Simd;
use sinodal_proto::{Target, v1};
use sinodal_report::Format;
use tracing::Level;

use crate::failure::Failure;

const KEYS: &[&str] = &[
    "access",
    "advertise",
    "allow_commands",
    "format",
    "identity",
    "idle_exit",
    "lease",
    "listen",
    "log",
    "log_format",
    "placement",
    "simd",
    "state",
    "task_size",
    "threads",
];
const DEFAULT_LEASE: Duration = Duration::from_secs(20);
const SHORTEST_LEASE: Duration = Duration::from_millis(200);
const MOST_THREADS: usize = 4096;

#[derive(Args)]
#[command(next_help_heading = "Settings")]
pub(crate) struct GlobalFlags {
    /// A TOML file of settings [default: ~/.config/sinodal/config.toml]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    /// How much to log: error, warn, info or debug
    #[arg(long, global = true, value_name = "LEVEL")]
    log: Option<Level>,
    /// The form of logs on stderr
    #[arg(long, global = true, value_name = "FORMAT")]
    log_format: Option<LogFormat>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum LogFormat {
    Text,
    Json,
}

#[derive(Args)]
pub(crate) struct AccessFlag {
    /// The access.json that the coordinator wrote
    #[arg(long, value_name = "FILE")]
    access: Option<PathBuf>,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct RunFlags {
    /// Where a fit's methods run: whole starts on workers, or on the coordinator with each step spread over them
    #[arg(long)]
    placement: Option<Placement>,
    /// The most points or starts in one task [default: from their measured cost]
    #[arg(long, value_name = "N")]
    task_size: Option<u64>,
    /// Evaluate again what has failed so far, and keep the rest
    #[arg(long)]
    retry_failed: bool,
    /// For a program that starts sinodal: report every step of progress, and take the end of stdin as Ctrl-C
    #[arg(long)]
    pub(crate) supervised: bool,
    #[command(flatten)]
    pub(crate) format: FormatFlag,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct FormatFlag {
    /// Write the table of results as results.csv or as results.parquet
    #[arg(long)]
    format: Option<TableFormat>,
}

#[derive(Clone, Copy, ValueEnum)]
enum TableFormat {
    Csv,
    Parquet,
}

#[derive(Clone, Copy, ValueEnum)]
enum Placement {
    Auto,
    Starts,
    Spread,
}

pub(crate) struct Settings {
    flags: GlobalFlags,
    layers: Config,
    file: PathBuf,
}

impl Settings {
    pub(crate) fn load(flags: GlobalFlags) -> Result<Settings, Failure> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let named = flags.config.clone().or_else(|| variable("SINODAL_CONFIG"));
        let home = variable("XDG_CONFIG_HOME").or_else(|| Some(variable("HOME")?.join(".config")));
        let usual = home.map(|home| home.join("sinodal/config.toml")).filter(|file| file.exists());
        let file = named.or(usual);
        let bad_file = |problem: &dyn std::fmt::Display| {
            Failure::Usage(format!(
                "cannot use the settings in {}: {problem}",
                file.clone().unwrap_or_default().display()
            ))
        };
        let text =
            file.as_ref().map(std::fs::read_to_string).transpose().map_err(|error| bad_file(&error))?;
        let from_file =
            Config::builder().add_source(File::from_str(&text.unwrap_or_default(), FileFormat::Toml));
        let from_file = from_file.build().map_err(|error| bad_file(&error))?;
        let keys = config::Source::collect(&from_file).map_err(|error| bad_file(&error))?;
        if let Some(unknown) = keys.keys().find(|key| !KEYS.contains(&key.as_str())) {
            return Err(bad_file(&format!("`{unknown}` is not a setting; they are {}", KEYS.join(", "))));
        }
        // Only known names: Kubernetes sets SINODAL_PORT and the like for a service called sinodal.
        let variables = KEYS.iter().map(|key| variable_name(key)).filter_map(|name| {
            let value = std::env::var(&name).ok()?;
            Some((name, value))
        });
        let environment =
            Environment::with_prefix("SINODAL").ignore_empty(true).source(Some(variables.collect()));
        let layers = Config::builder().add_source(from_file).add_source(environment).build();
        Ok(Settings {
            flags,
            layers: layers.map_err(|error| bad_file(&error))?,
            file: file.unwrap_or_default(),
        })
    }

    /// `flag` if it was given, else the setting `key`. `parse` says what it expected.
    pub(crate) fn resolve<T>(
        &self,
        key: &str,
        flag: Option<T>,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>, Failure> {
        debug_assert!(KEYS.contains(&key));
        let Some(value) = self.layers.get::<config::Value>(key).ok().filter(|_| flag.is_none()) else {
            return Ok(flag);
        };
        let text = value.to_string();
        parse(&text).map(Some).map_err(|expected| {
            let origin = match std::env::var(variable_name(key)) {
                Ok(value) if !value.is_empty() => variable_name(key),
                _ => format!("`{key}` in {}", self.file.display()),
            };
            Failure::Usage(format!("{origin} is `{text}`; {expected}"))
        })
    }

    pub(crate) fn text<T: From<String>>(&self, key: &str, flag: Option<T>) -> Result<Option<T>, Failure> {
        self.resolve(key, flag, |text| Ok(text.to_owned().into()))
    }

    pub(crate) fn log_level(&self, is_service: bool) -> Result<Level, Failure> {
        let level = self.resolve("log", self.flags.log, |text| {
            text.parse().map_err(|_| "use error, warn, info or debug".into())
        })?;
        Ok(level.unwrap_or(if is_service { Level::INFO } else { Level::WARN }))
    }

    pub(crate) fn log_format(&self) -> Result<LogFormat, Failure> {
        Ok(self.resolve("log_format", self.flags.log_format, choice)?.unwrap_or(LogFormat::Text))
    }

    pub(crate) fn simd(&self) -> Result<Simd, Failure> {
        let parse = |text: &str| match text.to_lowercase().as_str() {
            "auto" | "on" | "true" => Ok(Simd::Auto),
            "off" | "false" => Ok(Simd::Off),
            _ => Err("use auto or off".to_owned()),
        };
        Ok(self.resolve("simd", None, parse)?.unwrap_or(Simd::Auto))
    }

    /// `None` where nothing says how many.
    pub(crate) fn threads(&self, flag: Option<usize>) -> Result<Option<usize>, Failure> {
        match self.resolve("threads", flag, whole_number)? {
            Some(threads) if threads > MOST_THREADS => {
                Err(Failure::Usage(format!("{threads} threads are too many; use at most {MOST_THREADS}")))
            }
            threads => Ok(threads),
        }
    }

    pub(crate) fn lease(&self, flag: Option<Duration>) -> Result<Duration, Failure> {
        match self.resolve("lease", flag, duration)?.unwrap_or(DEFAULT_LEASE) {
            lease if lease < SHORTEST_LEASE => {
                Err(Failure::Usage(format!("a lease must be at least {SHORTEST_LEASE:?}")))
            }
            lease => Ok(lease),
        }
    }

    pub(crate) fn target(&self, flag: AccessFlag) -> Result<Target, Failure> {
        self.access_file(flag).map(Target::AccessFile)
    }

    pub(crate) fn access_file(&self, flag: AccessFlag) -> Result<PathBuf, Failure> {
        self.text("access", flag.access)?.ok_or_else(|| {
            Failure::Usage(
                "give the coordinator's access file with --access FILE, or in SINODAL_ACCESS".into(),
            )
        })
    }

    pub(crate) fn run_options(&self, flags: RunFlags) -> Result<v1::RunOptions, Failure> {
        let placement = match self.resolve("placement", flags.placement, choice)? {
            None | Some(Placement::Auto) => v1::Placement::Auto,
            Some(Placement::Starts) => v1::Placement::Starts,
            Some(Placement::Spread) => v1::Placement::Spread,
        };
        let task_size = self.resolve("task_size", flags.task_size, whole_number)?.unwrap_or(0);
        let format = match self.format(flags.format)? {
            None | Some(Format::Csv) => v1::Format::Csv,
            Some(Format::Parquet) => v1::Format::Parquet,
        };
        Ok(v1::RunOptions {
            placement: placement.into(),
            task_size,
            format: format.into(),
            retry_failed: flags.retry_failed,
        })
    }

    pub(crate) fn format(&self, flag: FormatFlag) -> Result<Option<Format>, Failure> {
        Ok(self.resolve("format", flag.format, choice)?.map(|format| match format {
            TableFormat::Csv => Format::Csv,
            TableFormat::Parquet => Format::Parquet,
        }))
    }
}

fn variable_name(key: &str) -> String {
    format!("SINODAL_{}", key.to_uppercase())
}

fn choice<T: ValueEnum>(text: &str) -> Result<T, String> {
    T::from_str(text, true).map_err(|_| {
        let names = T::value_variants()
            .iter()
            .filter_map(|value| Some(value.to_possible_value()?.get_name().to_owned()));
        format!("use one of {}", names.collect::<Vec<_>>().join(", "))
    })
}

fn whole_number<T: std::str::FromStr>(text: &str) -> Result<T, String> {
    text.trim().parse().map_err(|_| "give a whole number".to_owned())
}

/// A bare number is seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or_else(|| "give a time such as 30s or 10m".to_owned())
}
