//! A reaction network's readings, as a protocol for the solver.

use std::collections::BTreeSet;

use sinodal_model::{Model, Protocol, Simd};
use sinodal_order::CollectTree;

use crate::description::{Condition, Reading, StateEquations, System, SystemKind};

pub(super) fn compile(
    system: &System,
    conditions: &[Condition],
    readings: &[Reading],
    parameter_count: usize,
    simd: Simd,
) -> Box<dyn Model> {
    let SystemKind::Network(variants, options) = &system.kind else { unreachable!("this is a network") };
    let with_first =
        |reading: &Reading| conditions[reading.condition].after.into_iter().chain([reading.condition]);
    let needed = Vec::from_iter(readings.iter().flat_map(with_first).collect_tree::<BTreeSet<usize>>());
    let position = |condition: usize| needed.partition_point(|&earlier| earlier < condition);
    let condition = |&index: &usize| {
        let Condition { variant, after, settings, .. } = &conditions[index];
        let StateEquations { start, initial, update: rates, events } = variants[*variant].clone();
        sinodal_model::Condition {
            after: after.map(position),
            start,
            initial,
            rates,
            events,
            settings: settings.clone(),
        }
    };
    let reading = |&Reading { node, condition, at }: &Reading| sinodal_model::Reading {
        condition: position(condition),
        time: at.rank(),
        node,
    };
    let (conditions, readings) =
        (needed.iter().map(condition).collect(), readings.iter().map(reading).collect());
    Protocol { graph: system.graph.clone(), parameter_count, options: *options, conditions, readings }
        .compile(simd)
}
