//! The dengue model's part of the JSON Schema.

use sinodal_config::shapes::{
    Entry, boolean, choice, count, expression, named, number, one_or_list, table, text,
};
use sinodal_study::schema::times;

use super::{
    COST_KEYS, LAND_KEYS, MOSQUITO_KEYS, OUTBREAK_KEYS, PEOPLE_KEYS, SCHEMES, SPRAYING_KEYS,
    TRANSMISSION_KEYS, coefficients,
};

pub(crate) fn entries() -> Vec<Entry> {
    let land = [("code", one_or_list(number())), ("spray", boolean())];
    let mosquitoes = [("incubation_stages", count()), ("file", text()), ("scale", expression())];
    let spraying = [("dose", expression()), ("days", times()), ("plan", text())];
    vec![
        ("let outputs", named(expression())),
        ("end cell_size", number()),
        ("map", text()),
        ("scheme", choice(SCHEMES)),
        ("steps_per_day", count()),
        ("land", named(section(LAND_KEYS, coefficients::LAND, &land))),
        ("mosquitoes", section(MOSQUITO_KEYS, coefficients::MOSQUITOES, &mosquitoes)),
        ("people", section(PEOPLE_KEYS, coefficients::PEOPLE, &[("file", text()), ("scale", expression())])),
        ("transmission", section(TRANSMISSION_KEYS, coefficients::TRANSMISSION, &[])),
        ("outbreaks", one_or_list(section(OUTBREAK_KEYS, coefficients::OUTBREAK, &[("x y", number())]))),
        ("spraying", section(SPRAYING_KEYS, coefficients::KILL, &spraying)),
        ("cost", section(COST_KEYS, coefficients::COST, &[])),
    ]
}

fn section(keys: &[&str], coefficients: &[coefficients::Key], others: &[Entry]) -> serde_json::Value {
    table(keys, coefficients.iter().map(|key| (key.0, expression())).chain(others.iter().cloned()))
}
