//! A sweep's responses: the objective, or an observable wherever it is measured.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_config::wording::listed;
use sinodal_config::{Checked, Names};
use sinodal_problem::{LikelihoodProblem, LikelihoodResponse, Measured};

use crate::request::{RESPONSES, Request};

pub(super) fn read(request: Request, problem: &LikelihoodProblem) -> Checked<Vec<LikelihoodResponse>> {
    let observables: Vec<&[Measured]> =
        problem.measured.chunk_by(|a, b| a.row.output == b.row.output).collect();
    let mut known = vec!["objective"];
    known.extend(observables.iter().map(|measured| measured[0].row.output.as_str()));
    let chosen = request.table.read(RESPONSES, |field| Names::new(&known, "response").selected_by(field))?;
    let chosen: Vec<usize> =
        chosen.map_or(vec![0], |chosen| chosen.iter().map(|(index, _)| *index).collect());
    request.table.notes.describe("responses", listed(chosen.iter().map(|&index| known[index])));
    let responses = |index: usize| match index.checked_sub(1) {
        Some(observable) => of_observable(observables[observable]),
        None => vec![LikelihoodResponse::Objective],
    };
    Ok(chosen.into_iter().flat_map(responses).collect())
}

/// Replicates share a response, unless their observable parameters differ.
fn of_observable(measured: &[Measured]) -> Vec<LikelihoodResponse> {
    let has_conditions = measured.iter().any(|each| each.row.conditioning != measured[0].row.conditioning);
    let mut variants: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    let response = |Measured { row, model }: &Measured| {
        let mut series = if has_conditions { row.series() } else { row.output.clone() };
        let time = row.coordinates[0];
        let nodes = variants.entry((series.clone(), time.to_bits())).or_default();
        if !nodes.insert(model.node) {
            return None;
        }
        if nodes.len() > 1 {
            series += &format!("#{}", nodes.len());
        }
        Some(LikelihoodResponse::At { series, time, reading: *model })
    };
    measured.iter().filter_map(response).collect()
}
