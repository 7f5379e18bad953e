//! A model of kind `petab`. Its files supply the parameters, the data and the objective.

mod assembly;
mod conditions;
mod data;
mod derived;
mod distributions;
mod experiments;
mod index;
mod mapping;
mod measurements;
mod observables;
mod parameters;
mod priors;
mod responses;
mod simulations;
mod subject;

use std::sync::Arc;

use sinodal_config::keys::shape::{Choice, Number};
use sinodal_config::keys::{HasDefault, Key};
use sinodal_config::wording::{counted, listed, suggest};
use sinodal_config::{Checked, Field, Files, Notes, Reported, Source, Table, decode, keys};
use sinodal_expr::{Graph, Input, Node};
use sinodal_formats::tsv::Cell;
use sinodal_model::{Solver, SolverOptions};
use sinodal_problem::{Problem, SystemKind};
use sinodal_sbml::{Fault, Logic, Model, SymbolId};

use self::index::{Index, Version};
use self::subject::Petab;

use crate::model;
use crate::objective::OBJECTIVE;
use crate::request::Request;
use crate::subject::Subject;

pub use self::index::as_study;

keys! { pub KEYS:
    /// A parameter estimation problem in the PEtab format.
    KIND = "kind": Among(&["petab"]);
    ..index::FILE;
    ..crate::derived::DERIVED;
    ..SOLVER;
    ..RTOL;
    ..model::ATOL;
    ..model::MAX_STEPS;
    ..model::MAX_STEP;
}

/// Somewhere within their wide bounds nearly all reaction networks are stiff, and trying the explicit
/// solver first costs a fit many times what it saves.
const SOLVER: Key<Choice<Solver>, HasDefault> = model::SOLVER.with_default(&"stiff");
/// Tighter than for other models, as a likelihood is compared in absolute terms.
const RTOL: Key<Number, HasDefault> = model::RTOL.with_default(&1e-7);
/// For a state of size 1 or more.
const USUAL_ATOL: f64 = 1e-12;

/// The SBML model, and the graph that holds its expressions and those of the tables.
struct Sbml<'a> {
    version: Version,
    model: Model,
    graph: Graph,
    source: Arc<Source>,
    notes: &'a Notes,
}

impl<'a> Sbml<'a> {
    fn read(index: &Index, notes: &'a Notes) -> Checked<Sbml<'a>> {
        let (source, mut graph, mapped) =
            (index.sbml.clone(), Graph::default(), mapping::model_ids(&index.mappings)?);
        let mut model = Model::read(decode(&source, notes)?, &mapped, &mut graph).map_err(|faults| {
            let reports: Vec<Reported> =
                faults.into_iter().map(|fault| report(fault, &source, notes)).collect();
            reports[0]
        })?;
        for remark in &model.remarks {
            notes.warn("sbml-no-effect", remark.clone());
        }
        mapping::apply(&index.mappings, &mut model)?;
        Ok(Sbml { version: index.version, model, graph, source, notes })
    }

    /// `own` is asked for each name, with what the model means by it.
    fn formula(
        &mut self,
        cell: Cell,
        mut own: impl FnMut(&str, Option<SymbolId>, &mut Graph) -> Option<Node>,
    ) -> Checked<Node> {
        let Sbml { version, model, graph, .. } = self;
        let (logic, times) = match version {
            Version::One => (Logic::AndFirst, &["time", "t"][..]),
            Version::Two => (Logic::LeftToRight, &["time"][..]),
        };
        let mut lookup = |name: &str, graph: &mut Graph| {
            own(name, model.find(name), graph)
                .or_else(|| times.contains(&name).then(|| graph.input(Input::Time)))
        };
        sinodal_sbml::formula(cell.text, logic, graph, &mut lookup).map_err(|fault| {
            let place = fault.place.unwrap_or_default();
            let help = match fault.help.is_empty() {
                true => suggest(&cell.text[place.clone()], &model.names(), "names"),
                false => fault.help,
            };
            cell.error_in(place, fault.message, help)
        })
    }
}

fn report(fault: Fault, source: &Arc<Source>, notes: &Notes) -> Reported {
    notes.error(fault.place.map(|place| source.span(place)).as_ref(), fault.message, fault.help)
}

/// `None` for a study of another kind.
pub(crate) fn kind_field<'a>(root: &Table<'a>) -> Option<Field<'a>> {
    root.peek(model::MODEL)?.peek(KIND).filter(|kind| kind.as_written() == "petab")
}

pub(crate) fn with_subject<'a, T>(
    root: &'a Table<'a>,
    kind: Field,
    request: Checked<Request<'a>>,
    files: &mut Files,
    experiment: impl for<'s> FnOnce(Box<dyn Subject<'s> + 's>, &mut Files) -> Checked<T>,
) -> Checked<T> {
    let notes = root.notes;
    root.set_aside(OBJECTIVE, Some(kind), "to a PEtab problem, whose files supply it");
    let table = root.section(model::MODEL, KEYS)?;

    let index = Index::read(&table, kind, files)?;
    let mut sbml = Sbml::read(&index, notes)?;
    let listing = parameters::Listing::read(&index.parameters, &mut sbml)?;
    let merged = listing.merged_with(root, &sbml)?;
    let parameters = listing.parameters(&merged, notes, files)?;
    let conditions = conditions::read(&index.conditions, &parameters, &mut sbml)?;
    let experiments = experiments::read(&index.experiments, &conditions.rows, &mut sbml)?;
    let observables = observables::read(&index.observables, &mut sbml)?;
    let measurements = measurements::read(&index, &observables, &conditions, &experiments, &mut sbml)?;
    listing.check_all_are_read(&sbml)?;
    sbml.model.fill_unread_species(&mut sbml.graph);
    let states = sbml.model.state_count();
    let parts = assembly::Parts {
        parameters: &parameters,
        listing: &listing,
        conditions: &conditions,
        experiments: &experiments,
        observables: &observables,
        measurements: &measurements,
    };
    let mut problem = assembly::assemble(sbml, &parts, read_solver(&table))?;
    describe(&problem, states, &parts, root);
    problem.system.derived = derived::read(&table, &parameters, &mut problem.system)?;
    let recipe = data::read(root, kind, &parameters, &listing)?;

    let (request, parameters, listing) = (request?, &parameters, &listing);
    crate::forecast::field(request)?;
    experiment(
        Box::new(Petab { root, request, parameters, listing, hashes: &index.hashes, problem, recipe }),
        files,
    )
}

fn read_solver(table: &Table) -> Checked<SolverOptions> {
    let (solver, rtol, atol) = (table.value(SOLVER), table.value(RTOL), table.value(model::ATOL));
    let steps = model::read_step_limits(table);
    Ok(SolverOptions { solver: solver?, rtol: rtol?, atol: USUAL_ATOL, ..steps? }.with_atol(atol?))
}

fn describe(problem: &Problem, states: usize, parts: &assembly::Parts, root: &Table) {
    let (notes, SystemKind::Network(_, options)) = (root.notes, &problem.system.kind) else { return };
    let (states, conditions) = (counted(states, "state"), counted(problem.conditions.len(), "condition"));
    let solver = model::describe_solver(*options);
    notes.describe("model", format!("petab, {states} in {conditions}; {solver}"));
    notes.describe("outputs", listed(parts.observables.iter().map(|observable| &observable.name)));
    parts.parameters.describe(root);
    notes.describe("data", counted(problem.observations.len(), "measurement"));
    let priors = match problem.parameters.iter().filter(|parameter| parameter.prior.is_some()).count() {
        0 => String::new(),
        count => format!(", with {}", counted(count, "prior")),
    };
    notes.describe("objective", format!("the negative log-likelihood{priors}"));
}
