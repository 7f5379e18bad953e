//! From a study file, or a PEtab problem, to the [`Subject`] that an experiment works on.
//!
//! Each section of the file has the module of its name. This crate knows no experiment, and is handed
//! the kinds of simulator.

mod assembly;
mod data;
mod derived;
mod design;
mod distributions;
mod domains;
mod equations;
mod events;
mod failures;
mod forecast;
mod free;
mod inputs;
mod joint;
mod model;
mod native;
mod noise;
mod objective;
mod parameters;
mod petab;
pub mod point_table;
mod prior_weights;
mod priors;
mod reach;
mod request;
mod responses;
mod sections;
mod simulator;
mod subject;
pub mod times;
mod timing;
mod unusable;

pub use data::DATA;
pub use data::truth::{NOISE_KEYS, read_noise};
pub use distributions::{DISTRIBUTION, describe as describe_distribution};
pub use failures::explain;
pub use free::Free;
pub use joint::{CORRELATIONS, Joint};
pub use model::MODEL;
pub use objective::OBJECTIVE;
pub use parameters::{PARAMETERS, Parameters, read as read_parameters};
pub use petab::as_study as petab_as_study;
pub use request::{RESPONSES, Request, TIMES, Wants};
pub use simulator::{Build, Coefficient, Given, Hooks, Setup, SimulatorKind, Timing, TruthError};
pub use subject::{Built, DefaultPoint, Groundwork, Subject};
pub use timing::LATE_DATA;

use sinodal_config::keys::Keys;
use sinodal_config::{Checked, Files, Table};

/// The keys of `[model]` that a simulator's list may take in.
pub mod model_keys {
    pub use crate::derived::DERIVED;
    pub use crate::inputs::INPUTS;
    pub use crate::model::{END, KIND, LET, OUTPUTS, START};
}

/// The keys of `[model]`, for each kind.
pub fn model_variants(kinds: &[SimulatorKind]) -> Vec<Keys> {
    [model::KEYS, petab::KEYS].into_iter().chain(kinds.iter().map(|kind| kind.keys)).collect()
}

/// Reads the model, its parameters, its data and its objective, and hands them to `experiment`.
///
/// They are read even where `request` is at fault, for the sake of their own errors.
pub fn with_subject<'a, T>(
    root: &'a Table<'a>,
    request: Checked<Request<'a>>,
    kinds: &'static [SimulatorKind],
    files: &mut Files,
    experiment: impl for<'s> FnOnce(Box<dyn Subject<'s> + 's>, &mut Files) -> Checked<T>,
) -> Checked<T> {
    match petab::kind_field(root) {
        Some(kind) => petab::with_subject(root, kind, request, files, experiment),
        None => native::with_subject(root, request, kinds, files, experiment),
    }
}
