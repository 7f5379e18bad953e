//! `[model]`, as written: its kind, settings and parsed expressions.

use sinodal_config::wording::{listed, number};
use sinodal_config::{Checked, Field, Files, Formula, Table, outcome};
use sinodal_model::{Solver, SolverOptions};

use crate::parameters::Parameters;
use crate::simulator::{Setup, SimulatorKind, Timing};
use crate::times::Clock;

pub(crate) const KEYS: &[&str] =
    &["kind", "let", "states", "outputs", "start", "end", "solver", "rtol", "atol", "max_steps", "max_step"];
pub(crate) const STATE_KEYS: &[&str] = &["initial", "rate", "next"];
pub(crate) const KINDS: [(&str, Family); 3] =
    [("formula", Family::Formula), ("ode", Family::Ode), ("map", Family::Map)];
pub(crate) const SOLVERS: &[(&str, Solver)] =
    &[("auto", Solver::Auto), ("explicit", Solver::Explicit), ("stiff", Solver::Stiff)];
const MOST_STATES: usize = 10_000;
/// Below this, rounding is larger than the error asked for.
const LEAST_RTOL: f64 = 1e-15;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Family {
    Formula,
    Ode,
    Map,
    Simulated(Timing),
}

pub(crate) struct Model<'a> {
    pub(crate) table: Table<'a>,
    pub(crate) family: Family,
    pub(crate) clock: Checked<Clock>,
    pub(crate) end: Checked<Option<f64>>,
    pub(crate) solver: Checked<SolverOptions>,
    pub(crate) states: Vec<State<'a>>,
    pub(crate) setup: Option<Setup<'a>>,
    pub(crate) lets: Vec<Named<'a>>,
    pub(crate) outputs: Vec<Named<'a>>,
    /// Fails where states, lets or outputs could not be listed.
    pub(crate) complete: Checked<()>,
}

pub(crate) struct State<'a> {
    pub(crate) field: Field<'a>,
    pub(crate) initial: Checked<Formula<'a>>,
    pub(crate) update: Checked<Formula<'a>>,
}

pub(crate) struct Named<'a> {
    pub(crate) field: Field<'a>,
    pub(crate) formula: Checked<Formula<'a>>,
}

/// Fails only for a simulator that is at fault, without which the other checks make no sense.
pub(crate) fn read<'a>(
    root: &Table<'a>,
    parameters: &Parameters<'a>,
    simulators: &[SimulatorKind],
    files: &mut Files,
) -> Checked<Model<'a>> {
    if let Some(kind) = root.peek("model").and_then(|section| section.peek("kind"))
        && let Some(kind) = simulators.iter().find(|known| known.name == kind.as_written())
    {
        return read_simulated(root.section("model", kind.keys)?, kind, parameters, files);
    }
    let section = root.require("model", "add a [model] section; `sinodal init` writes an example");
    let (table, is_present) = match section.and_then(|section| section.table(KEYS)) {
        Ok(table) => (table, Ok(())),
        Err(reported) => (root.empty_section("model", KEYS), Err(reported)),
    };
    let kind =
        is_present.and_then(|()| table.require("kind", "write kind = \"formula\", \"ode\" or \"map\""));
    let stated = kind.and_then(|kind| {
        let name = kind.text()?;
        let family = KINDS.iter().find(|(known, _)| *known == name).map(|(_, family)| *family);
        family.ok_or_else(|| kind.unknown_choice(name, &kind_names(simulators)))
    });
    let family = stated.unwrap_or_else(|_| guess_family(&table));

    let (clock, end, states) = if family == Family::Formula {
        (Ok(Clock::UNBOUNDED), Ok(None), Ok(Vec::new()))
    } else {
        let start = table.read("start", Field::number);
        let clock =
            start.map(|start| Clock { start: start.unwrap_or(0.0), whole_steps: family == Family::Map });
        (clock, table.read("end", |end| read_end(end, clock)), read_states(&table, family))
    };
    let solver = if family == Family::Ode {
        read_solver(&table, SolverOptions::default())
    } else {
        Ok(SolverOptions::default())
    };
    let [lets, outputs] = ["let", "outputs"].map(|key| read_named(&table, key));
    let mut complete = is_present.and(outcome(&states)).and(outcome(&lets)).and(outcome(&outputs));
    if let (Ok(kind), Ok(_)) = (kind, stated) {
        table.set_aside_rest(Some(kind), &format!("to a model of kind `{}`", kind.text()?));
        if family == Family::Formula && table.peek("states").is_some() {
            complete = complete.and(table.notes.no_errors());
        }
    }
    let (states, lets, outputs) =
        (states.unwrap_or_default(), lets.unwrap_or_default(), outputs.unwrap_or_default());
    Ok(Model { table, family, clock, end, solver, states, setup: None, lets, outputs, complete })
}

fn kind_names(simulators: &[SimulatorKind]) -> Vec<&'static str> {
    let simulators = simulators.iter().map(|kind| kind.name);
    KINDS.iter().map(|(name, _)| *name).chain(["petab"]).chain(simulators).collect()
}

fn read_named<'a>(table: &Table<'a>, key: &'static str) -> Checked<Vec<Named<'a>>> {
    Ok(table.entries(key)?.into_iter().map(|field| Named { field, formula: field.formula() }).collect())
}

fn read_simulated<'a>(
    table: Table<'a>,
    kind: &SimulatorKind,
    parameters: &Parameters<'a>,
    files: &mut Files,
) -> Checked<Model<'a>> {
    let setup = (kind.read)(&table, parameters, files);
    let lets = read_named(&table, "let");
    let outputs = if table.peek("outputs").is_some_and(Field::is_table) {
        read_named(&table, "outputs")
    } else {
        Ok(Vec::new())
    };
    let setup = setup?;
    let end = if setup.timing == Timing::Timeless {
        Ok(None)
    } else {
        table.read("end", |end| read_end(end, Ok(setup.clock)))
    };
    table.set_aside_rest(table.get("kind")?, &format!("to this model of kind `{}`", kind.name));
    table.notes.describe("model", format!("{}: {}", kind.name, setup.outline));
    Ok(Model {
        table,
        family: Family::Simulated(setup.timing),
        clock: Ok(setup.clock),
        end,
        solver: Ok(SolverOptions::default()),
        states: Vec::new(),
        setup: Some(setup),
        complete: outcome(&lets).and(outcome(&outputs)),
        lets: lets.unwrap_or_default(),
        outputs: outputs.unwrap_or_default(),
    })
}

/// With `kind` at fault, the shape of the model lets the other checks go on.
fn guess_family(table: &Table) -> Family {
    let Some(states) = table.peek("states") else { return Family::Formula };
    let has_next = states.peek_entries().iter().any(|state| state.peek("next").is_some());
    if has_next { Family::Map } else { Family::Ode }
}

fn read_end(field: Field, clock: Checked<Clock>) -> Checked<f64> {
    field.number()?;
    let clock = clock?;
    let end =
        field.number_where(&format!("after the start, {}", number(clock.start)), |end| end > clock.start)?;
    clock.admit(end).map_err(|(message, help)| field.error(message, help))
}

fn read_states<'a>(table: &Table<'a>, family: Family) -> Checked<Vec<State<'a>>> {
    let (update_key, other_key, other_kind) =
        if family == Family::Map { ("next", "rate", "ode") } else { ("rate", "next", "map") };
    let help =
        format!("write each state as x = {{ initial = 1, {update_key} = \"k * x\" }} under [model.states]");
    let fields = table.entries("states")?;
    if fields.is_empty() {
        return Err(table.error("the model has no states", help));
    }
    if let Some(excess) = fields.get(MOST_STATES) {
        return Err(excess.key_error(
            format!("a model may have at most {MOST_STATES} states"),
            "use kind = \"command\" with a solver of your own",
        ));
    }
    let read_state = |field: Field<'a>| {
        let state =
            if field.is_table() { field.table(STATE_KEYS) } else { Err(field.wrong_type("a table", &help)) };
        let state = match state {
            Ok(state) => state,
            Err(reported) => return State { field, initial: Err(reported), update: Err(reported) },
        };
        let initial = state.require("initial", &help).and_then(Field::formula);
        let update = match (state.peek(update_key), state.peek(other_key)) {
            (None, Some(other)) => Err(other.key_error(
                format!("`{other_key}` belongs to a model of kind `{other_kind}`"),
                format!("write `{update_key}`, or change the model's kind"),
            )),
            _ => {
                state.set_aside(&[other_key], table.peek("kind"), &format!("beside `{update_key}`"));
                state.require(update_key, &help).and_then(Field::formula)
            }
        };
        State { field, initial, update }
    };
    Ok(fields.into_iter().map(read_state).collect())
}

pub(crate) fn read_solver(table: &Table, default: SolverOptions) -> Checked<SolverOptions> {
    let solver = table.read("solver", |field| field.choice(SOLVERS));
    let rtol = table.read("rtol", |field| {
        field.number_where(&format!("at least {LEAST_RTOL:e} and below 1"), |rtol| {
            (LEAST_RTOL..1.0).contains(&rtol)
        })
    });
    let atol = table.read("atol", Field::positive);
    let max_steps = table.read("max_steps", Field::count);
    let max_step = table.read("max_step", Field::positive);
    Ok(SolverOptions {
        solver: solver?.unwrap_or(default.solver),
        rtol: rtol?.unwrap_or(default.rtol),
        atol: atol?.unwrap_or(default.atol),
        max_steps: max_steps?.unwrap_or(default.max_steps),
        max_step: max_step?.unwrap_or(default.max_step),
    })
}

pub(crate) fn describe_solver(options: SolverOptions) -> String {
    let solver = listed(SOLVERS.iter().filter(|(_, solver)| *solver == options.solver).map(|(name, _)| name));
    format!("solver {solver}, rtol {:e}, atol {:e}", options.rtol, options.atol)
}

impl<'a> Model<'a> {
    /// Each with the place that brings it in.
    pub(crate) fn state_fields(&self) -> impl Iterator<Item = (&str, Field<'a>)> {
        let simulated =
            self.setup.iter().flat_map(|setup| &setup.states).map(|(name, field)| (name.as_str(), *field));
        self.states.iter().map(|state| (state.field.key(), state.field)).chain(simulated)
    }

    /// The states, then `[model.outputs]`.
    pub(crate) fn output_fields(&self) -> impl Iterator<Item = (&str, Field<'a>)> {
        self.state_fields().chain(self.outputs.iter().map(|output| (output.field.key(), output.field)))
    }

    pub(crate) fn output_names(&self) -> Checked<Vec<&str>> {
        self.complete?;
        Ok(self.output_fields().map(|(name, _)| name).collect())
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = &Checked<Formula<'a>>> {
        let of_states = self.states.iter().flat_map(|state| [&state.initial, &state.update]);
        of_states.chain(self.lets.iter().chain(&self.outputs).map(|named| &named.formula))
    }

    pub(crate) fn describe(&self) {
        let mut text =
            listed(KINDS.iter().filter(|(_, family)| *family == self.family).map(|(name, _)| name));
        if let (Ok(clock), false) = (self.clock, self.states.is_empty()) {
            let states = listed(self.states.iter().map(|state| state.field.key()));
            text += &format!(" of {states} from t = {}", number(clock.start));
        }
        if let (Family::Ode, Ok(options)) = (self.family, self.solver) {
            text += &format!("; {}", describe_solver(options));
        }
        if self.setup.is_none() {
            self.table.notes.describe("model", text);
        }
        if !self.outputs.is_empty() || self.setup.is_some() {
            self.table.notes.describe("outputs", listed(self.output_fields().map(|(name, _)| name)));
        }
    }
}
