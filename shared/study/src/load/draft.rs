//! What a study has whatever its model: a seed, a title, methods and an experiment.

use std::sync::Arc;

use super::experiment::{self, Section};
use super::field::Field;
use super::files::Files;
use super::methods::{self, Methods};
use super::notes::{Checked, borrowed};
use super::parameters::Parameters;
use super::table::Table;
use super::tree::{self, Item};
use super::{distributions, fingerprint, fit};
use crate::evaluator::Evaluator;
use crate::program::Program;
use crate::{Experiment, Parameter, Study};

/// The parts that can be read without the model.
pub(super) struct Frame<'a> {
    entries: &'a [Item],
    pub(super) root: Table<'a>,
    pub(super) seed: u64,
    title: Checked<Option<&'a str>>,
    pub(super) methods: Methods<'a>,
    pub(super) section: Checked<Section<'a>>,
}

/// A study without fault so far, which lacks only its evaluator.
pub(super) struct Draft {
    pub(super) seed: u64,
    pub(super) parameters: Vec<Parameter>,
    pub(super) experiment: Experiment,
    pub(super) fingerprint: String,
    pub(super) program: Option<Arc<Program>>,
}

impl<'a> Frame<'a> {
    pub(super) fn read(entries: &'a [Item], root: Table<'a>) -> Frame<'a> {
        Frame {
            entries,
            seed: root.read("seed", |field| field.whole(0, i64::MAX as u64)).ok().flatten().unwrap_or(0),
            title: root.read("title", Field::text),
            methods: methods::read(&root),
            section: experiment::open(&root),
            root,
        }
    }

    /// Once every section has been read.
    pub(super) fn draft(
        &self,
        experiment: Checked<Experiment>,
        written: &Parameters,
        truth: Checked<Option<Vec<f64>>>,
        files: &Files,
    ) -> Checked<Draft> {
        borrowed(&self.section)?.finish();
        self.root.notes.no_errors()?;
        let (experiment, mut parameters) = (experiment?, written.checked(truth?)?);
        distributions::drop_unused(&experiment, written, &mut parameters);
        self.methods.warn_of_unused(&fit::methods_run_by(&experiment));
        let fingerprint = fingerprint::of(self.entries, files);
        Ok(Draft { seed: self.seed, parameters, experiment, fingerprint, program: None })
    }

    pub(super) fn finish(&self, draft: Draft, evaluator: Evaluator) -> Checked<Study> {
        let Draft { seed, parameters, experiment, fingerprint, program } = draft;
        if let (Experiment::Fit { plan, .. }, Some(problem)) = (&experiment, evaluator.problem()) {
            fit::check_against_model(borrowed(&self.section)?, plan, problem);
        }
        let notes = self.root.notes;
        notes.no_errors()?;
        Ok(Study {
            seed,
            title: self.title?.map(str::to_owned),
            parameters,
            experiment,
            warnings: notes.warnings.take(),
            resolved: tree::to_toml(self.entries),
            fingerprint,
            outline: notes.take_outline(),
            evaluator,
            program,
            robustness: None,
            address: None,
            first_start: 0,
        })
    }
}
