//! The groundwater model's part of the JSON Schema.

use sinodal_config::shapes::{
    Entry, choice, count, either, expression, list, named, number, one_or_list, pair, table, text,
};

use super::{exchanges, mesh, places, zones};

pub(crate) fn entries() -> Vec<Entry> {
    let schedule = || either([expression(), list(pair(expression()))]);
    let tensor = either([expression(), table(zones::TENSOR_KEYS, [("xx yy xy", expression())])]);
    let properties = [("transmissivity", tensor), ("storage", expression()), ("recharge", schedule())];
    let area =
        [("x y", pair(number())), ("polygon", list(pair(number()))), ("group", either([text(), count()]))];
    let boundary = [
        ("side", choice(places::SIDES)),
        ("line at", one_or_list(pair(number()))),
        ("head inflow", schedule()),
        ("conductance", expression()),
    ];
    let own = [
        ("let outputs", named(expression())),
        ("mesh", table(mesh::KEYS, [("file", text()), ("x y", pair(number())), ("cells", pair(count()))])),
        ("zones", named(table(zones::KEYS, area.iter().chain(&properties).cloned()))),
        ("boundaries", named(table(exchanges::BOUNDARY_KEYS, area.into_iter().chain(boundary)))),
        ("wells", named(table(exchanges::WELL_KEYS, [("at", pair(number())), ("pumping", schedule())]))),
        ("points", named(pair(number()))),
        ("start end step max_step theta", number()),
        ("initial", expression()),
    ];
    own.into_iter().chain(properties).collect()
}
