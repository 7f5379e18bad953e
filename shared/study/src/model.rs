//! `[model]`, as written: its kind, settings and parsed expressions.

use sinodal_config::keys::Declared;
use sinodal_config::keys::{KeySet, OfKind};
use sinodal_config::tree::Value;
use sinodal_config::wording::{listed, number};
use sinodal_config::{Checked, Field, Files, Formula, Table, key, keys, outcome};
use sinodal_model::{Solver, SolverOptions};

use crate::derived::{self, DERIVED};
use crate::events::{self, EVENTS, WrittenEvent};
use crate::inputs::{self, INPUTS, InputOptions};
use crate::parameters::Parameters;
use crate::simulator::{Coefficient, Setup, SimulatorKind, Timing};
use crate::times::Clock;

keys! { pub KEYS:
    /// What sort of model this is.
    KIND = "kind": Choice<Family>(&KINDS);
    /// Named subexpressions, in any order.
    LET = "let": Named(&Expression);
    /// The states of an ode or a map, each of which is also an output.
    STATES = "states": Ordered(&Section(STATE_KEYS));
    /// Named expressions to compare with data or to report.
    OUTPUTS = "outputs": Ordered(&Expression);
    ..DERIVED;
    ..EVENTS;
    ..INPUTS;
    /// The time of the initial values.
    START = "start": Number(FINITE) = 0;
    /// When the objective and the responses are taken; without it, at the last time of the data.
    END = "end": Number(FINITE);
    ..SOLVER_KEYS;
}

keys! { pub SOLVER_KEYS:
    /// How an ODE is integrated.
    SOLVER = "solver": Choice<Solver>(SOLVERS) = "auto";
    /// The solver's relative tolerance.
    RTOL = "rtol": Number(at_least(LEAST_RTOL).below(1.0)) = SolverOptions::DEFAULT.rtol;
    /// The solver's absolute tolerance for every state; without it, each has one that follows its size.
    ATOL = "atol": Number(POSITIVE);
    /// The steps after which one evaluation fails.
    MAX_STEPS = "max_steps": Count(ONE_OR_MORE) = SolverOptions::DEFAULT.max_steps;
    /// The longest step that the solver may take.
    MAX_STEP = "max_step": Number(POSITIVE);
}

keys! { STATE_KEYS:
    /// The value at the start, which may use parameters but no state.
    INITIAL = "initial": Expression;
    /// In an ode, the derivative by time.
    RATE = "rate": Expression;
    /// In a map, the value one step later.
    NEXT = "next": Expression;
}

key! {
    /// The model, whose `kind` says which other keys it has.
    pub MODEL = "model": Section(KEYS);
}

const KINDS: [(&str, Family); 3] = [("formula", Family::Formula), ("ode", Family::Ode), ("map", Family::Map)];
const SOLVERS: &[(&str, Solver)] =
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
    pub(crate) derived: Vec<Named<'a>>,
    pub(crate) events: Vec<WrittenEvent<'a>>,
    pub(crate) inputs: Vec<InputOptions<'a>>,
    /// Fails where any of those could not be listed.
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
    if let Some(kind) = root.peek(MODEL).and_then(|section| section.peek(KIND))
        && let Some(kind) = simulators.iter().find(|known| known.name == kind.as_written())
    {
        return read_simulated(root.section(MODEL, kind.keys)?, kind, parameters, files);
    }
    let section = root.require(MODEL, "add a [model] section; `sinodal init` writes an example");
    let stated = section.ok().and_then(|section| section.peek(KIND)).map(|kind| kind.as_written());
    let applies = |key: &str| match stated.as_deref() {
        Some("formula") => {
            !SOLVER_KEYS.names().contains(&key)
                && ![STATES.name, EVENTS.name, START.name, END.name].contains(&key)
        }
        Some("map") => !SOLVER_KEYS.names().contains(&key),
        _ => true,
    };
    let keys = OfKind { all: KEYS, applies: &applies };
    let (table, is_present) = match section.and_then(|section| section.table(keys)) {
        Ok(table) => (table, Ok(())),
        Err(reported) => (root.empty_section(MODEL, KEYS), Err(reported)),
    };
    let kind = is_present.and_then(|()| table.require(KIND, "write kind = \"formula\", \"ode\" or \"map\""));
    let stated = kind.and_then(|kind| {
        let name = kind.text()?;
        let family = KINDS.iter().find(|(known, _)| *known == name).map(|(_, family)| *family);
        family.ok_or_else(|| kind.unknown_choice(name, &kind_names(simulators)))
    });
    let family = stated.unwrap_or_else(|_| guess_family(&table));

    let (clock, end, states) = if family == Family::Formula {
        (Ok(Clock::UNBOUNDED), Ok(None), Ok(Vec::new()))
    } else {
        let start = match table.get(START) {
            Ok(Some(date)) if matches!(date.item.value, Value::Date(_)) => {
                Err(date.wrong_type("a number", "remove it, and give the date as `start_date` under [data]"))
            }
            _ => table.value(START),
        };
        let clock = start.map(|start| Clock { start, whole_steps: family == Family::Map });
        (clock, table.read(END, |end| read_end(end, clock)), read_states(&table, family))
    };
    let solver = if family == Family::Ode { read_solver(&table) } else { Ok(SolverOptions::default()) };
    let [lets, outputs] = [*LET, *OUTPUTS].map(|key| read_named(&table, key));
    let inputs = inputs::read(&table);
    let derived = derived::read(&table);
    let events = if family == Family::Formula { Ok(Vec::new()) } else { events::read(&table) };
    let mut complete = is_present.and(outcome(&states)).and(outcome(&lets)).and(outcome(&outputs));
    complete = complete.and(outcome(&inputs)).and(outcome(&derived)).and(outcome(&events));
    if let (Ok(kind), Ok(_)) = (kind, stated) {
        table.set_aside_rest(Some(kind), &format!("to a model of kind `{}`", kind.text()?));
        if family == Family::Formula && table.peek(STATES).is_some() {
            complete = complete.and(table.notes.no_errors());
        }
    }
    let (states, lets, outputs) =
        (states.unwrap_or_default(), lets.unwrap_or_default(), outputs.unwrap_or_default());
    Ok(Model {
        table,
        family,
        clock,
        end,
        solver,
        states,
        setup: None,
        lets,
        outputs,
        derived: derived.unwrap_or_default(),
        events: events.unwrap_or_default(),
        inputs: inputs.unwrap_or_default(),
        complete,
    })
}

fn kind_names(simulators: &[SimulatorKind]) -> Vec<&'static str> {
    let simulators = simulators.iter().map(|kind| kind.name);
    KINDS.iter().map(|(name, _)| *name).chain(["petab"]).chain(simulators).collect()
}

fn read_named<'a>(table: &Table<'a>, key: impl Declared) -> Checked<Vec<Named<'a>>> {
    Ok(table.entries(key)?.into_iter().map(|field| Named { field, formula: field.formula() }).collect())
}

fn read_simulated<'a>(
    table: Table<'a>,
    kind: &SimulatorKind,
    parameters: &Parameters<'a>,
    files: &mut Files,
) -> Checked<Model<'a>> {
    let setup = (kind.read)(&table, parameters, files);
    let lets = read_named(&table, LET);
    let outputs = if table.peek(OUTPUTS).is_some_and(Field::is_table) {
        read_named(&table, OUTPUTS)
    } else {
        Ok(Vec::new())
    };
    let inputs = if table.peek(INPUTS).is_some() { inputs::read(&table) } else { Ok(Vec::new()) };
    let derived = derived::read(&table);
    let setup = setup?;
    let end = if setup.timing == Timing::Timeless {
        Ok(None)
    } else {
        table.read(END, |end| read_end(end, Ok(setup.clock)))
    };
    table.set_aside_rest(table.get(KIND)?, &format!("to this model of kind `{}`", kind.name));
    table.notes.describe("model", format!("{}: {}", kind.name, setup.outline));
    Ok(Model {
        table,
        family: Family::Simulated(setup.timing),
        clock: Ok(setup.clock),
        end,
        solver: Ok(SolverOptions::default()),
        states: Vec::new(),
        setup: Some(setup),
        complete: outcome(&lets).and(outcome(&outputs)).and(outcome(&inputs)).and(outcome(&derived)),
        derived: derived.unwrap_or_default(),
        events: Vec::new(),
        inputs: inputs.unwrap_or_default(),
        lets: lets.unwrap_or_default(),
        outputs: outputs.unwrap_or_default(),
    })
}

/// With `kind` at fault, the shape of the model lets the other checks go on.
fn guess_family(table: &Table) -> Family {
    let Some(states) = table.peek(STATES) else { return Family::Formula };
    let has_next = states.peek_entries().iter().any(|state| state.peek(NEXT).is_some());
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
        if family == Family::Map { (NEXT, RATE, "ode") } else { (RATE, NEXT, "map") };
    let (update_name, other_name) = (update_key.name, other_key.name);
    let help =
        format!("write each state as x = {{ initial = 1, {update_name} = \"k * x\" }} under [model.states]");
    let fields = table.entries(STATES)?;
    if fields.is_empty() {
        return Err(table.error("the model has no states", help));
    }
    if let Some(excess) = fields.get(MOST_STATES) {
        return Err(excess.key_error(
            format!("a model may have at most {MOST_STATES} states"),
            "use kind = \"command\" with a solver of your own",
        ));
    }
    let keys = OfKind { all: STATE_KEYS, applies: &|key| key != other_name };
    let read_state = |field: Field<'a>| {
        let state =
            if field.is_table() { field.table(keys) } else { Err(field.wrong_type("a table", &help)) };
        let state = match state {
            Ok(state) => state,
            Err(reported) => return State { field, initial: Err(reported), update: Err(reported) },
        };
        let initial = state.required(INITIAL, &help);
        let update = match (state.peek(update_key), state.peek(other_key)) {
            (None, Some(other)) => Err(other.key_error(
                format!("`{other_name}` belongs to a model of kind `{other_kind}`"),
                format!("write `{update_name}`, or change the model's kind"),
            )),
            _ => {
                state.set_aside(other_key, table.peek(KIND), &format!("beside `{update_name}`"));
                state.required(update_key, &help)
            }
        };
        State { field, initial, update }
    };
    Ok(fields.into_iter().map(read_state).collect())
}

fn read_solver(table: &Table) -> Checked<SolverOptions> {
    let (solver, rtol, atol) = (table.value(SOLVER), table.value(RTOL), table.value(ATOL));
    let steps = read_step_limits(table);
    Ok(SolverOptions { solver: solver?, rtol: rtol?, ..steps? }.with_atol(atol?))
}

pub(crate) fn read_step_limits(table: &Table) -> Checked<SolverOptions> {
    let (max_steps, max_step) = (table.value(MAX_STEPS), table.value(MAX_STEP));
    Ok(SolverOptions {
        max_steps: max_steps?,
        max_step: max_step?.unwrap_or(f64::INFINITY),
        ..SolverOptions::DEFAULT
    })
}

pub(crate) fn describe_solver(options: SolverOptions) -> String {
    let solver = listed(SOLVERS.iter().filter(|(_, solver)| *solver == options.solver).map(|(name, _)| name));
    let follows = if options.atol_follows_states { " or less for a small state" } else { "" };
    format!("solver {solver}, rtol {:e}, atol {:e}{follows}", options.rtol, options.atol)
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

    /// The lets, the outputs and the derived quantities.
    pub(crate) fn definitions(&self) -> impl Iterator<Item = &Named<'a>> {
        self.lets.iter().chain(&self.outputs).chain(&self.derived)
    }

    /// Those of its events aside.
    pub(crate) fn formulas(&self) -> impl Iterator<Item = &Checked<Formula<'a>>> {
        let of_states = self.states.iter().flat_map(|state| [&state.initial, &state.update]);
        of_states.chain(self.definitions().map(|named| &named.formula))
    }

    /// The names that a simulator's own keys and templates use.
    pub(crate) fn names_for_simulator(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for coefficient in self.setup.iter().flat_map(|setup| &setup.inputs) {
            match coefficient {
                Coefficient::Written(formula) => names.extend(formula.names()),
                Coefficient::Undeclared(name, _) => names.push(name),
                Coefficient::Named(_) | Coefficient::Default(_) => {}
            }
        }
        names
    }

    /// Whether it has a state, a `let`, an output or a derived quantity of this name.
    pub(crate) fn declares(&self, name: &str) -> bool {
        self.definitions().any(|named| named.field.key() == name)
            || self.output_fields().any(|(own, _)| own == name)
    }

    pub(crate) fn input_named(&self, name: &str) -> Option<&InputOptions<'a>> {
        self.inputs.iter().find(|input| input.field.key() == name)
    }

    /// Whether its simulator is sent settings and inputs by name, and not through expressions.
    pub(crate) fn is_sent_data(&self) -> bool {
        self.setup.as_ref().is_some_and(|setup| setup.is_sent_data)
    }

    /// The time that the first date of a table stands for.
    pub(crate) fn first_time(&self) -> f64 {
        self.clock.map(|clock| clock.start).ok().filter(|start| start.is_finite()).unwrap_or(0.0)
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
        if !self.events.is_empty() {
            self.table.notes.describe(
                "events",
                Vec::from_iter(self.events.iter().map(WrittenEvent::in_words)).join("; "),
            );
        }
        if !self.derived.is_empty() {
            self.table.notes.describe("derived", listed(self.derived.iter().map(|named| named.field.key())));
        }
    }
}
