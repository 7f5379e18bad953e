//! A sweep's responses: the objective, an observable wherever it is measured, or a derived quantity.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_config::wording::listed;
use sinodal_config::{Checked, Names};
use sinodal_problem::{Observation, Problem, Reading, Response};

use crate::request::{RESPONSES, Request};

pub(super) fn read(request: Request, problem: &Problem) -> Checked<Vec<Response>> {
    let name = |observation: &Observation| {
        problem.system.outputs[problem.observable_of(observation).output].name.as_str()
    };
    let observables: Vec<&[Observation]> = problem.observations.chunk_by(|a, b| name(a) == name(b)).collect();
    let mut known = vec!["objective"];
    known.extend(observables.iter().map(|measured| name(&measured[0])));
    let (system, first_derived) = (&problem.system, known.len());
    known.extend(system.derived.iter().map(|derived| derived.name.as_str()));
    let usual = || [0].into_iter().chain(first_derived..known.len()).collect();
    let chosen = request.table.read(RESPONSES, |field| Names::new(&known, "response").selected_by(field))?;
    let chosen: Vec<usize> =
        chosen.map_or_else(usual, |chosen| chosen.iter().map(|(index, _)| *index).collect());
    if let Some(name) =
        chosen.iter().map(|&index| known[index]).find(|name| ["index", "status"].contains(name))
    {
        let message = format!("a response cannot be named `{name}`, since results.csv has such a column");
        request.kind_field.late_error(message, "rename it, or leave it out of `responses`");
    }
    request.table.notes.describe("responses", listed(chosen.iter().map(|&index| known[index])));
    let responses = |index: usize| match index.checked_sub(1) {
        _ if index >= first_derived => {
            system.derived[index - first_derived].responses(&system.graph, &problem.conditions)
        }
        Some(observable) => of_observable(problem, known[index], observables[observable]),
        None => vec![Response::Objective],
    };
    Ok(chosen.into_iter().flat_map(responses).collect())
}

/// Replicates share a response, unless their observable parameters differ.
fn of_observable(problem: &Problem, name: &str, measured: &[Observation]) -> Vec<Response> {
    let has_conditions = measured.iter().any(|each| each.condition != measured[0].condition);
    let mut variants: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    let response = |observation: &Observation| {
        let (&Observation { condition, at, .. }, node) =
            (observation, problem.observable_of(observation).value);
        let conditioning = problem.conditions[condition].name.as_ref().filter(|_| has_conditions);
        let (mut series, time) = (conditioning.map_or(name.to_owned(), |own| own.series(name)), at.time());
        let nodes = variants.entry((series.clone(), time.map(f64::to_bits))).or_default();
        if !nodes.insert(node) {
            return None;
        }
        if nodes.len() > 1 {
            series += &format!("#{}", nodes.len());
        }
        Some(Response::Value { series, time, reading: Reading { node, condition, at } })
    };
    measured.iter().filter_map(response).collect()
}
