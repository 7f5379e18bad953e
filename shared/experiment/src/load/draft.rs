//! What a study has whatever its model: a seed, a title, methods and an experiment.

use std::any::Any;
use std::sync::Arc;

use sinodal_config::keys::Position;
use sinodal_config::tree::{self, Item};
use sinodal_config::wording::quoted;
use sinodal_config::{Checked, Files, Table, borrowed, fingerprint};
use sinodal_method::sensitivity::Analysis;
use sinodal_model::Simd;
use sinodal_problem::Parameter;
use sinodal_program::External;
use sinodal_study::{Built, Groundwork, Parameters, Subject};

use super::check::{KEYS, SEED, TITLE};
use super::experiment::{self, Section};
use super::methods::{self, Methods};
use super::{fit, sensitivity};
use crate::{Experiment, Study, SweepPoints};

/// The parts that can be read without the model.
pub(super) struct Frame<'a> {
    entries: &'a [Item],
    pub(super) root: Table<'a>,
    pub(super) seed: u64,
    title: Checked<Option<&'a str>>,
    pub(super) methods: Methods<'a>,
    pub(super) section: Checked<Section<'a>>,
}

impl<'a> Frame<'a> {
    pub(super) fn read(entries: &'a [Item], root: Table<'a>) -> Frame<'a> {
        Frame {
            entries,
            seed: root.value(SEED).unwrap_or(SEED.default_value()),
            title: root.value(TITLE),
            methods: methods::read(&root),
            section: experiment::open(&root),
            root,
        }
    }

    /// Once every section has been read.
    pub(super) fn finish<'s>(
        &self,
        experiment: Checked<Experiment>,
        subject: Box<dyn Subject<'s> + 's>,
        files: &mut Files,
        simd: Simd,
    ) -> Checked<Study> {
        borrowed(&self.section)?.finish();
        self.root.notes.no_errors()?;
        let (seed, written) = (self.seed, subject.parameters());
        let (mut experiment, mut parameters) = (experiment?, written.checked(subject.truth()?)?);
        drop_unused(&experiment, written, &mut parameters);
        self.methods.warn_of_unused(&fit::methods_run_by(&experiment));
        let simulator = subject.simulator().map(|simulator| simulator as Arc<dyn Any + Send + Sync>);
        let program = simulator.and_then(|simulator| Some(simulator.downcast::<External>().ok()?.0.clone()));

        let fingerprint = fingerprint::of(self.entries, KEYS, files);
        let Built { evaluator, fingerprint, roundings, coupling } =
            subject.build(Groundwork { seed, parameters: &parameters, fingerprint, simd }, files)?;
        match (&mut experiment, coupling) {
            // The value written is then the value recorded.
            (Experiment::Simulate { point }, _) => {
                for (value, rounding) in point.iter_mut().zip(&roundings) {
                    *value = rounding.map_or(*value, |rounding| rounding.of(*value));
                }
            }
            (Experiment::Sensitivity(analysis @ Analysis::Local(_)), _) if !roundings.is_empty() => {
                sensitivity::check_steps(analysis, &roundings, written, &parameters)
            }
            (Experiment::Spraying(planning), Some(coupling)) => {
                planning.coupling.get_or_init(|| coupling);
            }
            _ => {}
        }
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
            resolved: tree::to_toml(self.entries, &Position::root(KEYS)),
            fingerprint: fingerprint::sealed(fingerprint, files),
            outline: notes.take_outline(),
            evaluator,
            program,
            roundings,
            robustness: None,
            address: None,
            first_start: 0,
        })
    }
}

/// Takes the normal distributions from an experiment that draws nothing from them, and says so.
fn drop_unused(experiment: &Experiment, written: &Parameters, parameters: &mut [Parameter]) {
    let user = match experiment {
        Experiment::Sensitivity(_) => return,
        Experiment::Sweep(SweepPoints::Design(design)) if !design.is_grid() => return,
        Experiment::Sweep(_) => "this design",
        Experiment::Simulate { .. } => "a simulation",
        Experiment::Spraying(_) => "a spraying plan",
        Experiment::Fit { .. } => "a fit, where only a `prior` counts",
    };
    for (free, parameter) in written.free.iter().zip(parameters) {
        if parameter.normal.take().is_some() {
            let message = format!("the distribution of {} is ignored by {user}", quoted(&parameter.name));
            free.field
                .peek("distribution")
                .unwrap_or(free.field)
                .warn_unless_inherited("unused-key", message);
        }
    }
}
