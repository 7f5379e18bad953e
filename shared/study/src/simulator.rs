//! The kinds of `[model]` whose states come from a simulator, and not from expressions.

use std::sync::Arc;

use sinodal_config::keys::Keys;
use sinodal_config::wording::{quoted, suggest};
use sinodal_config::{Checked, Field, Files, Formula, Notes, Repeated, Span, Table};
use sinodal_method::Rounding;
use sinodal_model::{Signal, Simulator};
use sinodal_problem::{Evaluator, Parameter, Unusable};

use crate::parameters::Parameters;
use crate::times::Clock;

pub struct SimulatorKind {
    pub name: &'static str,
    /// Every key of its `[model]`, with `kind`, `let` and `end`. Where `outputs` is a table, it holds expressions.
    pub keys: Keys,
    pub read: for<'a> fn(&Table<'a>, &Parameters<'a>, &mut Files) -> Checked<Setup<'a>>,
    /// What one of its own failure codes means, and what to try.
    pub explain: fn(&str) -> Option<&'static str>,
}

/// A simulator as its section describes it.
pub struct Setup<'a> {
    pub simulator: Arc<dyn Simulator>,
    pub hooks: Option<Arc<dyn Hooks>>,
    /// Each state's name, and where the study brings it in.
    pub states: Vec<(String, Field<'a>)>,
    /// What the simulator is given, in its own order.
    pub inputs: Vec<Coefficient<'a>>,
    /// Whether it is also sent a condition's settings and inputs by name, through [`Hooks::given`].
    pub is_sent_data: bool,
    pub timing: Timing,
    pub clock: Clock,
    /// For `check`, after the kind's name.
    pub outline: String,
}

pub enum Coefficient<'a> {
    /// It may read parameters and settings, and `let`s of them.
    Written(Formula<'a>),
    /// A parameter or a constant, by its name.
    Named(String),
    /// A name that can only be a data column, and where it is written.
    Undeclared(String, Span),
    Default(f64),
}

impl Coefficient<'_> {
    /// Reports the undeclared ones that are not among `names`. A template may have thousands.
    pub fn check_known(coefficients: &[Self], names: &[&str], notes: &Notes) -> Checked<()> {
        let mut unknown = Repeated::new(notes);
        for coefficient in coefficients {
            if let Coefficient::Undeclared(name, span) = coefficient
                && !names.contains(&name.as_str())
            {
                unknown.add(|| {
                    let message = format!("the study has no parameter {}", quoted(name));
                    notes.error(Some(span), message, suggest(name, names, "parameters"))
                });
            }
        }
        unknown.finish()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    Timed,
    /// The rows of its data are repeated measurements.
    Timeless,
    /// Timed where the data, `end` or the experiment give times.
    Either,
}

/// What the data say of one condition.
#[derive(Clone, Debug, Default)]
pub struct Given {
    pub condition: Option<String>,
    pub settings: Vec<(String, f64)>,
    pub inputs: Vec<(String, Arc<Signal>)>,
}

/// Why synthetic data could not be made, with any reason that the simulator gave.
pub type TruthError = (Unusable, Option<String>);

/// Builds the evaluator, and so may run the simulator at the truth.
pub type Build<'a> = Box<dyn FnOnce() -> Result<Evaluator, Unusable> + 'a>;

/// The share in a study's loading of a simulator that runs outside this process.
pub trait Hooks {
    /// Does `build`, and adds to `fingerprint` what it cannot tell from the study's files.
    fn around_truth(
        &self,
        build: Build,
        seed: u64,
        fingerprint: &mut String,
        files: &mut Files,
    ) -> Result<Evaluator, TruthError>;

    /// The simulator, for one condition.
    fn given(self: Arc<Self>, given: Given) -> Arc<dyn Simulator>;

    /// How each of `free` is rounded on its way in, or nothing if none is. Warns of what that loses.
    fn roundings(&self, written: &Parameters, free: &[Parameter]) -> Vec<Option<Rounding>>;
}
