//! What there is to know of a kind of experiment before a study sets one up.

use serde_json::Value;
use sinodal_config::keys::Keys;
use sinodal_config::{Checked, Field, Files, Table};
use sinodal_problem::Parameter;
use sinodal_study::{Subject, Wants};

use crate::experiment::Experiment;
use crate::methods::Methods;

pub(crate) struct Kind {
    /// As the study file and `summary.json` spell it.
    pub(crate) name: &'static str,
    /// For a sentence, after "a".
    pub(crate) noun: &'static str,
    /// Its keys under `[experiment]`.
    pub(crate) keys: Keys,
    pub(crate) wants: Wants,
    pub(crate) read: Reader,
    /// In place of `read`, for a study that asks for no evaluation. `None` for any other.
    pub(crate) read_without_model: fn(&Section, &mut Files) -> Option<Checked<WithParameters>>,
    /// The output files that not every experiment may have.
    pub(crate) files: &'static [&'static str],
    /// Blocks of text for a terminal, from `summary.json` and the study in `run.json`, which may be null.
    pub(crate) account: fn(&Value, &Value) -> Vec<String>,
}

pub(crate) type WithParameters = (Box<dyn Experiment>, Vec<Parameter>);

type Reader = fn(&Section, &mut dyn Subject, &mut Files) -> Checked<Box<dyn Experiment>>;

/// `[experiment]`, with the other parts of the study that are an experiment's to read.
pub(crate) struct Section<'a> {
    pub(crate) table: Table<'a>,
    pub(crate) kind_field: Field<'a>,
    pub(crate) root: &'a Table<'a>,
    pub(crate) methods: &'a Methods<'a>,
    pub(crate) seed: u64,
}
