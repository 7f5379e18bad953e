//! `[model]`, of each kind.

use serde_json::{Value, json};
use sinodal_config::shapes::{Entry, among, choice, count, expression, named, number, table, text};

use crate::simulator::SimulatorKind;
use crate::{model, petab};

pub(super) fn models(simulators: &[SimulatorKind]) -> Value {
    let simulators = simulators
        .iter()
        .map(|kind| table(kind.keys, (kind.schema)().into_iter().chain([("kind", among(&[kind.name]))])));
    let problem =
        table(petab::KEYS, [("kind", among(&["petab"])), ("file", text())].into_iter().chain(solver()));
    let kinds: Vec<_> = [equations(), problem].into_iter().chain(simulators).collect();
    json!({ "anyOf": kinds })
}

fn equations() -> Value {
    let entries = [
        ("kind", choice(&model::KINDS)),
        ("let outputs", named(expression())),
        ("states", named(table(model::STATE_KEYS, [("initial rate next", expression())]))),
        ("start end", number()),
    ];
    table(model::KEYS, entries.into_iter().chain(solver()))
}

fn solver() -> [Entry; 3] {
    [("solver", choice(model::SOLVERS)), ("rtol atol max_step", number()), ("max_steps", count())]
}
