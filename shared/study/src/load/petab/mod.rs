//! A model of kind `petab`. Its files supply the parameters, the data and the objective.

mod assembly;
mod conditions;
mod index;
mod measurements;
mod observables;
mod parameters;
mod priors;
mod responses;
#[cfg(test)]
pub(super) mod tests;
mod tsv;
mod yaml;

use std::sync::Arc;

use sinodal_expr::Graph;
use sinodal_method::Form;
use sinodal_sbml::{Fault, Model};

use self::index::Index;
pub(super) use self::index::{as_study, is_problem};
use super::draft::Frame;
use super::encoding::decode;
use super::experiment::Kind;
use super::field::Field;
use super::files::Files;
use super::notes::{Checked, Notes, Reported, borrowed};
use super::source::Source;
use super::table::Table;
use super::wording::{counted, listed};
use super::{fit, model, sensitivity, sweep};
use crate::evaluator::{Evaluator, LikelihoodProblem};
use crate::{Bundle, Experiment, Simd, Study};

pub(super) const KEYS: &[&str] = &["kind", "file", "solver", "rtol", "atol", "max_steps", "max_step"];

/// The SBML model, and the graph that holds its expressions and those of the tables.
struct Sbml<'a> {
    model: Model,
    graph: Graph,
    source: Arc<Source>,
    notes: &'a Notes,
}

impl<'a> Sbml<'a> {
    fn read(source: Arc<Source>, notes: &'a Notes) -> Checked<Sbml<'a>> {
        let mut graph = Graph::default();
        let model = Model::read(decode(&source, notes)?, &mut graph).map_err(|faults| {
            let reports: Vec<Reported> =
                faults.into_iter().map(|fault| report(fault, &source, notes)).collect();
            reports[0]
        })?;
        for remark in &model.remarks {
            notes.warn("sbml-no-effect", remark.clone());
        }
        Ok(Sbml { model, graph, source, notes })
    }
}

fn report(fault: Fault, source: &Arc<Source>, notes: &Notes) -> Reported {
    notes.error(fault.place.map(|place| source.span(place)).as_ref(), fault.message, fault.help)
}

/// `None` for a study of another kind.
pub(super) fn study(frame: &Frame, files: &mut Files, simd: Simd) -> Option<Checked<Study>> {
    let kind = frame.root.peek("model")?.peek("kind").filter(|kind| kind.as_written() == "petab")?;
    Some(whole(frame, kind, files, simd))
}

fn whole(frame: &Frame, kind: Field, files: &mut Files, simd: Simd) -> Checked<Study> {
    let (root, notes, seed) = (&frame.root, frame.root.notes, frame.seed);
    root.set_aside(&["data", "objective"], Some(kind), "to a PEtab problem, whose files supply it");
    let table = root.section("model", KEYS)?;

    let index = Index::read(&table, kind, files)?;
    let mut sbml = Sbml::read(index.sbml.clone(), notes)?;
    let listing = parameters::Listing::read(&index.parameters, &mut sbml)?;
    let merged = listing.merged_with(root, &sbml)?;
    let parameters = listing.parameters(&merged, notes)?;
    let conditions = conditions::read(&index.conditions, &parameters, &mut sbml)?;
    let observables = observables::read(&index.observables, &mut sbml)?;
    let measurements = measurements::read(&index.measurements, &observables, &conditions, &mut sbml)?;
    let states = sbml.model.state_count();
    let parts = assembly::Parts {
        parameters: &parameters,
        listing: &listing,
        conditions: &conditions,
        observables: &observables,
        measurements: &measurements,
    };
    let mut problem = assembly::assemble(sbml, &parts)?;
    problem.protocol.options = model::read_solver(&table, problem.protocol.options)?;
    describe(&problem, states, &parts, root);

    let section = borrowed(&frame.section)?;
    let mut read_responses = || {
        problem.responses = responses::read(section, &problem)?;
        Ok(problem.responses.len())
    };
    let experiment = match section.kind {
        Kind::Simulate => listing.simulation(&parameters, notes),
        Kind::Sweep => {
            let points = sweep::read_points(section, &parameters, seed, files);
            read_responses().and(points).map(Experiment::Sweep)
        }
        Kind::Sensitivity => sensitivity::read(section, &parameters, Ok(&None), read_responses(), seed)
            .map(Experiment::Sensitivity),
        Kind::Spraying => {
            Err(section.kind_field.error("a PEtab problem has nothing to spray", "use a `dengue` model"))
        }
        Kind::Fit => {
            let form = Form::Likelihood(problem.likelihood.clone());
            fit::read(section, &parameters, &frame.methods, Ok(Some(form)), Ok(true))
        }
    };
    let mut draft = frame.draft(experiment, &parameters, Ok(None), files)?;
    draft.fingerprint = Bundle::content_hash((draft.fingerprint + &index.hashes).as_bytes());
    frame.finish(draft, Evaluator::of_likelihood(problem, parameters.variables()?, simd))
}

fn describe(problem: &LikelihoodProblem, states: usize, parts: &assembly::Parts, root: &Table) {
    let (notes, protocol) = (root.notes, &problem.protocol);
    let (states, conditions) = (counted(states, "state"), counted(protocol.conditions.len(), "condition"));
    let solver = model::describe_solver(protocol.options);
    notes.describe("model", format!("petab, {states} in {conditions}; {solver}"));
    notes.describe("outputs", listed(parts.observables.iter().map(|observable| &observable.name)));
    parts.parameters.describe(root);
    notes.describe("data", counted(problem.measured.len(), "measurement"));
    let priors = match problem.likelihood.densities.len() - problem.measured.len() {
        0 => String::new(),
        count => format!(", with {}", counted(count, "prior")),
    };
    notes.describe("objective", format!("the negative log-likelihood{priors}"));
}
