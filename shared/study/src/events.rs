//! `[[model.events]]`: states that are set at times, at rows of the data, or when a condition turns true.

use sinodal_config::keys::shape::{AnyShape, Expression, OneOrList, Section};
use sinodal_config::wording::{counted, listed, number, quoted, suggest};
use sinodal_config::{Checked, Field, Formula, Scope, Table, check_all, key, keys};
use sinodal_expr::{Binary, Graph, Input, Node, Op, Unary};
use sinodal_model::{Event, Trigger, When};
use sinodal_problem::{System, SystemKind};

use crate::equations::FixedTime;
use crate::model::Model;

key! {
    /// What sets states at an instant, such as a dose.
    pub(crate) EVENTS = "events": OneOrList(&Section(KEYS));
}

keys! { KEYS:
    /// The event's time, a list of times, or a repeat.
    AT = "at": Either(TIMES);
    /// A condition on the data's rows. The event takes place at each row that meets it.
    ROWS = "rows": Text;
    /// A condition on the states and the time. The event takes place each time that it turns true.
    WHEN = "when": Expression;
    /// States and their new values, all computed before any is set.
    SET = "set": Named(&Expression);
}

keys! { REPEAT_KEYS:
    /// The first time; without it, the model's start.
    FROM = "from": Expression;
    /// The time from each to the next.
    EVERY = "every": Expression;
    /// How many times there are; without it, they go on to the end.
    COUNT = "count": Expression;
}

const TIMES: &[AnyShape] = &[&OneOrList(&Expression), &Section(REPEAT_KEYS)];

pub(crate) struct WrittenEvent<'a> {
    pub(crate) due: Due<'a>,
    /// Each under the name of its state.
    pub(crate) set: Vec<Formula<'a>>,
}

pub(crate) enum Due<'a> {
    At(Vec<Formula<'a>>),
    Every { from: Option<Formula<'a>>, every: Formula<'a>, count: Option<Formula<'a>> },
    Rows(Formula<'a>),
    When(Formula<'a>),
}

pub(crate) fn read<'a>(model: &Table<'a>) -> Checked<Vec<WrittenEvent<'a>>> {
    check_all(model.get(EVENTS)?.map(Field::members).unwrap_or_default().into_iter().map(read_event))
}

fn read_event(field: Field) -> Checked<WrittenEvent> {
    const HELP: &str = "write [[model.events]], and under it at = 24 and set = { gut = \"gut + dose\" }";
    if !field.is_table() {
        return Err(field.wrong_type("a table", HELP));
    }
    let table = field.table(KEYS)?;
    let (at, rows, when) = (table.get(AT), table.get(ROWS), table.get(WHEN));
    let set = table.require(SET, HELP).and_then(|set| match set.entries()? {
        entries if entries.is_empty() => Err(set.error("this event sets nothing", HELP)),
        entries => check_all(entries.into_iter().map(Field::formula)),
    });
    let due = match (at?, rows?, when?) {
        (Some(at), None, None) if at.is_table() => read_repeat(at),
        (Some(at), None, None) => check_all(at.at_least_one()?.into_iter().map(Field::formula)).map(Due::At),
        (None, Some(rows), None) => rows.row_formula().map(Due::Rows),
        (None, None, Some(when)) => when.formula().map(Due::When),
        (None, None, None) => Err(table.error("this event has no `at`, `rows` or `when`", HELP)),
        (_, _, Some(further)) | (_, Some(further), _) => Err(further.key_error(
            "an event has only one of `at`, `rows` and `when`",
            "write an event for each, or put the condition in the value, as in \"if(x > 1, 0, x)\"",
        )),
    };
    Ok(WrittenEvent { due: due?, set: set? })
}

fn read_repeat(field: Field) -> Checked<Due> {
    let table = field.table(REPEAT_KEYS)?;
    let (from, count) = (table.read(FROM, Field::formula), table.read(COUNT, Field::formula));
    let every = table.required(EVERY, "write at = { from = 0, every = 24, count = 7 }");
    Ok(Due::Every { from: from?, every: every?, count: count? })
}

impl<'a> WrittenEvent<'a> {
    pub(crate) fn row_rule(&self) -> Option<&Formula<'a>> {
        if let Due::Rows(rule) = &self.due { Some(rule) } else { None }
    }

    /// Those that read the data as the equations do. An event at rows reads its own row.
    pub(crate) fn model_formulas(&self) -> Vec<&Formula<'a>> {
        let of_due: Vec<&Formula> = match &self.due {
            Due::At(times) => times.iter().collect(),
            Due::Every { from, every, count } => from.iter().chain([every]).chain(count).collect(),
            Due::Rows(_) => return Vec::new(),
            Due::When(test) => vec![test],
        };
        of_due.into_iter().chain(&self.set).collect()
    }

    pub(crate) fn in_words(&self) -> String {
        let written = |formula: &Formula| formula.field.as_written();
        let due = match &self.due {
            Due::At(times) if times.len() > 3 => format!("at {}", counted(times.len(), "time")),
            Due::At(times) => format!("at {}", listed(times.iter().map(written))),
            Due::Every { from, every, count } => {
                let from = from.as_ref().map_or(String::new(), |from| format!(" from {}", written(from)));
                let count =
                    count.as_ref().map_or(String::new(), |count| format!(", {} times", written(count)));
                format!("every {}{from}{count}", written(every))
            }
            Due::Rows(rule) => format!("at each row where {}", written(rule)),
            Due::When(test) => format!("when {}", written(test)),
        };
        format!("{} set {due}", listed(self.set.iter().map(|value| value.field.key())))
    }
}

/// A dose that is written as `if(t == 24, dose, 0)` in a rate lasts no time, and so adds nothing.
pub(crate) fn warn_of_instants(system: &System, model: &Model) {
    let SystemKind::Ode(equations, _) = &system.kind else { return };
    let (graph, roots) = (&system.graph, &equations.update);
    let (mut glides, mut has_instant) = (vec![false; graph.node_count()], vec![false; graph.node_count()]);
    for node in graph.reachable(roots) {
        let op = graph.op(node);
        let any = |flags: &[bool]| op.operands().any(|operand| flags[operand.index()]);
        has_instant[node.index()] =
            any(&has_instant) || (matches!(op, Op::Binary(Binary::Equal, ..)) && any(&glides));
        glides[node.index()] = match op {
            Op::Input(input) => input == Input::Time,
            Op::Unary(Unary::Abs, _) | Op::Binary(Binary::Mod, ..) => any(&glides),
            Op::Select(..) => false,
            _ => !op.is_switch() && any(&glides),
        };
    }
    let states = model.states.iter().zip(roots).filter(|(_, rate)| has_instant[rate.index()]);
    for (state, _) in states {
        let name = state.field.key();
        let message = format!(
            "the rate of `{name}` tests the time for equality, which holds only for an instant and so has no effect; \
             for a dose, write [[model.events]] with `at` and set = {{ {name} = \"{name} + dose\" }}"
        );
        state.field.notes.warn("instant-in-rate", message);
    }
}

pub(crate) struct Lowering<'a, 'b> {
    pub(crate) model: &'b Model<'a>,
    pub(crate) graph: &'b mut Graph,
    pub(crate) scope: &'b Scope,
    /// It also has the columns of an event's own row.
    pub(crate) row_scope: &'b Scope,
    pub(crate) fixed_times: &'b mut Vec<FixedTime>,
}

impl Lowering<'_, '_> {
    pub(crate) fn lower(&mut self, event: &WrittenEvent) -> Checked<Event> {
        let scope = if event.row_rule().is_some() { self.row_scope } else { self.scope };
        let states: Vec<&str> = self.model.states.iter().map(|state| state.field.key()).collect();
        let assignments = check_all(event.set.iter().map(|value| {
            let (name, node) = (value.field.key(), value.lower(self.graph, scope));
            let state = states.iter().position(|state| *state == name).ok_or_else(|| {
                let help = match scope.nodes.contains_key(name) {
                    true => format!("make `{name}` a state that otherwise stays as it is"),
                    false => suggest(name, &states, "states"),
                };
                value
                    .field
                    .key_error(format!("an event sets only states, and {} is none", quoted(name)), help)
            });
            Ok((state?, node?))
        }));
        Ok(Event::new(self.trigger(&event.due)?, assignments?))
    }

    fn trigger(&mut self, due: &Due) -> Checked<Trigger> {
        let clock = self.model.clock?;
        Ok(match due {
            Due::At(times) => Trigger::At(check_all(times.iter().map(|time| self.time(time)))?),
            Due::Every { from, every, count } => {
                let from = from.as_ref().map(|from| self.time(from)).transpose();
                let least = if clock.whole_steps { "a whole number of steps" } else { "a positive number" };
                let is_interval = |every: f64| {
                    every > 0.0 && every.is_finite() && (!clock.whole_steps || every.fract() == 0.0)
                };
                let every = self.number(every, least, is_interval);
                let is_count = |count: f64| count >= 0.0 && count.fract() == 0.0;
                let count =
                    count.as_ref().map(|count| self.number(count, "a whole number", is_count)).transpose();
                Trigger::Every {
                    from: from?.unwrap_or_else(|| self.graph.constant(clock.start)),
                    every: every?,
                    count: count?.unwrap_or_else(|| self.graph.constant(f64::INFINITY)),
                }
            }
            Due::Rows(_) => Trigger::Rows,
            Due::When(formula) => {
                let test = formula.lower(self.graph, self.scope)?;
                let changes = |input: &Input| !matches!(input, Input::Parameter(_));
                if !self.graph.inputs_of(&[test]).iter().any(changes) {
                    let help = "compare a state or `t`, as in \"height < 0\"; for a time, write `at`";
                    return Err(formula.field.error("this never changes, so it cannot turn true", help));
                }
                Trigger::When(When::plain(test))
            }
        })
    }

    fn fixed(&mut self, formula: &Formula) -> Checked<Node> {
        let moves = |input: &Input| matches!(input, Input::State(_) | Input::Time);
        if let Some(name) = formula.name_reading(self.graph, self.scope, moves) {
            let message =
                format!("an event's times are fixed before the model runs, so they cannot read `{name}`");
            return Err(formula.error_at(
                name,
                message,
                "write them with parameters and constants, or use `when`",
            ));
        }
        let node = formula.lower(self.graph, self.scope)?;
        self.fixed_times.push(FixedTime { place: formula.field.item.span.clone(), node });
        Ok(node)
    }

    fn time(&mut self, formula: &Formula) -> Checked<Node> {
        let node = self.number(formula, "a finite number", f64::is_finite)?;
        let Some(time) = self.graph.as_constant(node) else { return Ok(node) };
        let admitted =
            self.model.clock?.admit(time).map_err(|(message, help)| formula.field.error(message, help))?;
        Ok(self.graph.constant(admitted))
    }

    /// One that reads a parameter is judged at each point instead.
    fn number(&mut self, formula: &Formula, expected: &str, holds: impl Fn(f64) -> bool) -> Checked<Node> {
        let node = self.fixed(formula)?;
        match self.graph.as_constant(node).filter(|&value| !holds(value)) {
            Some(value) => Err(formula.field.error(
                format!("{} must be {expected}, not {}", formula.field.name(), number(value)),
                "write it as in at = { from = 0, every = 24, count = 7 }",
            )),
            None => Ok(node),
        }
    }
}
