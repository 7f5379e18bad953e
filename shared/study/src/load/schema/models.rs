//! `[model]`, of each kind.

use serde_json::{Value, json};

use super::shapes::{
    Entry, among, boolean, choice, count, expression, list, named, number, one_or_list, table, text,
};
use crate::load::{command, dengue, groundwater, model, petab, simulator};

pub(super) fn models() -> Value {
    let simulators = simulator::KINDS.iter().map(|kind| {
        let entries = match kind.name {
            name if name == command::KIND.name => program(),
            name if name == groundwater::KIND.name => groundwater::schema::entries(),
            name if name == dengue::KIND.name => dengue::schema::entries(),
            name => unreachable!("the model kind `{name}` has no schema"),
        };
        table(kind.keys, entries.into_iter().chain([("kind", among(&[kind.name]))]))
    });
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

fn program() -> Vec<Entry> {
    vec![
        ("command", list(text())),
        ("files outputs", one_or_list(text())),
        ("timeout", text()),
        ("persistent", boolean()),
        ("templates instructions", named(text())),
        ("let", named(expression())),
        ("start end", number()),
    ]
}
