//! The kinds of `[model]` whose states come from a simulator, and not from expressions.

use std::sync::Arc;

use sinodal_model::Simulator;

use super::command;
use super::draft::Draft;
use super::field::Field;
use super::files::Files;
use super::formula::Formula;
use super::notes::Checked;
use super::parameters::Parameters;
use super::table::Table;
use super::times::Clock;
use crate::description::{Description, SyntheticError};
use crate::evaluator::Evaluator;
use crate::program::{Mishap, Program};
use crate::{Experiment, Simd};

pub(super) struct SimulatorKind {
    pub(super) name: &'static str,
    /// Every key of its `[model]`, with `kind`, `let` and `end`. Where `outputs` is a table, it holds expressions.
    pub(super) keys: &'static [&'static str],
    pub(super) read: for<'a> fn(&Table<'a>, &Parameters<'a>, &mut Files) -> Checked<Setup<'a>>,
}

pub(super) const KINDS: &[SimulatorKind] = &[command::KIND, super::groundwater::KIND, super::dengue::KIND];

/// A simulator as its section describes it.
pub(super) struct Setup<'a> {
    pub(super) simulator: Arc<dyn Simulator>,
    /// What the simulator runs, if it is an external program.
    pub(super) program: Option<Arc<Program>>,
    /// Each state's name, and where the study brings it in.
    pub(super) states: Vec<(String, Field<'a>)>,
    /// What the simulator is given, in its own order.
    pub(super) inputs: Vec<Coefficient<'a>>,
    pub(super) timing: Timing,
    pub(super) clock: Clock,
    /// For `check`, after the kind's name.
    pub(super) outline: String,
}

pub(super) enum Coefficient<'a> {
    /// It may read parameters, and `let`s of them.
    Written(Formula<'a>),
    /// A parameter or a constant, by its name.
    Named(String),
    Default(f64),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timing {
    Timed,
    /// The rows of its data are repeated measurements.
    Timeless,
    /// Timed where the data, `end` or the experiment give times.
    Either,
}

/// Why synthetic data could not be made, with the reason that a program gave.
pub(super) type Unmade = (SyntheticError, Option<Mishap>);

/// Builds the evaluator, and gives the draft what its simulator adds.
pub(super) fn evaluator(
    setup: Option<&Setup>,
    description: Description,
    draft: &mut Draft,
    written: &Parameters,
    files: &mut Files,
    simd: Simd,
) -> Result<Evaluator, Unmade> {
    if let Experiment::Spraying(planning) = &draft.experiment {
        planning.description.get_or_init(|| description.clone());
    }
    let build = || Evaluator::new(description, simd);
    let Some(program) = setup.and_then(|setup| setup.program.as_ref()) else {
        return build().map_err(|error| (error, None));
    };
    let (evaluator, truth) = command::Recorder::around(files, draft.seed, build);
    let mut evaluator = evaluator.map_err(|error| (error, truth.mishap()))?;
    command::check_fields(program, written, &draft.parameters, &mut draft.experiment);
    evaluator.set_roundings(program.roundings(&draft.parameters));
    draft.fingerprint = truth.fingerprint(&draft.fingerprint, program);
    draft.program = Some(program.clone());
    Ok(evaluator)
}
