//! One system under many conditions.
//!
//! The equations are compiled for their own few parameters, followed by the settings. So a condition pays only
//! for the derivatives that it has, and conditions with the same places, inputs and doses share tapes and lanes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use sinodal_expr::{Input, Node};
use sinodal_model::{Details, Failure, Model, Simd, Sink};
use sinodal_order::CollectTree;

use super::blocks::Block;
use crate::description::{Condition, System};

/// Fewer points are in flight at once where their results would be more numbers than this.
const MOST_NUMBERS: usize = 1 << 22;

pub(super) struct Conditions {
    groups: Vec<Group>,
    prediction_count: usize,
    dimension: usize,
    /// One group of every parameter, since the conditions differ in those that they respond to.
    column_groups: Vec<Range<usize>>,
}

/// Conditions that one compiled model serves.
struct Group {
    model: Box<dyn Model>,
    /// How many predictions each member has.
    size: usize,
    members: Vec<Member>,
}

struct Member {
    /// Where each parameter of the equations is in a point.
    parameters: Vec<usize>,
    settings: Vec<f64>,
    /// Where its predictions begin.
    offset: usize,
}

impl Member {
    fn arguments(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        self.parameters.iter().map(|&position| point[position]).chain(self.settings.iter().copied())
    }
}

impl Conditions {
    pub(super) fn new(
        system: &System,
        conditions: &[Condition],
        blocks: &[Block],
        dimension: usize,
        simd: Simd,
    ) -> Conditions {
        let first = &conditions[0];
        let declared = if first.parameters.is_empty() { dimension } else { first.parameters.len() };
        let mut graph = system.graph.clone();
        let as_parameters: BTreeMap<Node, Node> = (0..first.settings.len() as u32)
            .map(|index| {
                (graph.input(Input::Setting(index)), graph.input(Input::Parameter(declared as u32 + index)))
            })
            .collect_tree();
        let equations = system.kind.roots();

        let (mut groups, mut known, mut offset) = (Vec::new(), BTreeMap::new(), 0);
        for block in blocks {
            let condition = &conditions[block.condition];
            let group = *known.entry((&block.nodes, signature(block, condition))).or_insert_with(|| {
                let roots = graph.substitute(&[&equations[..], &block.nodes].concat(), &as_parameters);
                let (own, roots) = graph.extract(&roots);
                let (equations, outputs) = roots.split_at(equations.len());
                let kind = system.kind.with_roots(equations);
                let definition = block.definition(own, &kind, outputs.to_vec(), condition, declared);
                let model = sinodal_model::compile(definition, simd);
                groups.push(Group { model, size: block.size(), members: Vec::new() });
                groups.len() - 1
            });
            let parameters = (0..declared as u32).map(|index| condition.position_of(index)).collect();
            groups[group].members.push(Member { parameters, settings: condition.settings.clone(), offset });
            offset += block.size();
        }
        let column_groups = Vec::from_iter((dimension > 0).then_some(0..dimension));
        Conditions { groups, prediction_count: offset, dimension, column_groups }
    }

    /// `solve` fills in each point's `width` numbers from one group, and is given its arguments: every member's
    /// at the first point, then at the next.
    fn evaluate(
        &self,
        points: &[&[f64]],
        width: usize,
        sink: Sink,
        solve: impl Fn(&Group, &[&[f64]], &mut Results),
    ) {
        let at_once = points_at_once(width);
        for (chunk, points) in points.chunks(at_once).enumerate() {
            let mut results = Results {
                width,
                numbers: vec![0.0; points.len() * width],
                failures: vec![None; points.len()],
            };
            for group in &self.groups {
                let runs =
                    points.iter().flat_map(|point| group.members.iter().map(move |member| (member, point)));
                let numbers: Vec<f64> = runs.flat_map(|(member, point)| member.arguments(point)).collect();
                let count = points.len() * group.members.len();
                let length = numbers.len() / count;
                let arguments: Vec<&[f64]> =
                    (0..count).map(|run| &numbers[run * length..][..length]).collect();
                solve(group, &arguments, &mut results);
            }
            for (point, failure) in results.failures.iter().enumerate() {
                let numbers = &results.numbers[point * width..][..width];
                sink(chunk * at_once + point, failure.map_or(Ok(numbers), |(_, failure)| Err(failure)));
            }
        }
    }
}

fn points_at_once(numbers_each: usize) -> usize {
    (MOST_NUMBERS / numbers_each.max(1)).max(1)
}

/// Equal for conditions that can share a compiled model.
fn signature(block: &Block, condition: &Condition) -> Vec<u64> {
    let times = block.places.iter().filter_map(|at| at.time());
    let numbers = times.chain(block.columns(condition).into_iter().flatten()).map(f64::to_bits);
    let inputs = condition.inputs.iter().map(|signal| Arc::as_ptr(signal).addr() as u64);
    let simulator = condition.simulator.iter().map(|simulator| Arc::as_ptr(simulator).addr() as u64);
    let rows = condition
        .event_rows
        .iter()
        .flat_map(|row| [row.time, row.event as f64].into_iter().chain(row.values.clone()));
    let counts = [block.places.len() as u64, condition.event_rows.len() as u64];
    counts.into_iter().chain(numbers).chain(inputs).chain(simulator).chain(rows.map(f64::to_bits)).collect()
}

struct Results {
    width: usize,
    numbers: Vec<f64>,
    /// With the offset of the condition that failed.
    failures: Vec<Option<(usize, Failure)>>,
}

impl Results {
    /// Lanes end in any order, so a point keeps the failure of its first condition.
    fn fail(&mut self, point: usize, member: &Member, failure: Failure) {
        if self.failures[point].is_none_or(|(offset, _)| member.offset < offset) {
            self.failures[point] = Some((member.offset, failure));
        }
    }

    fn write(&mut self, point: usize, first: usize, values: &[f64]) {
        self.numbers[point * self.width + first..][..values.len()].copy_from_slice(values);
    }
}

impl Group {
    /// The point and the member of one of its runs.
    fn run(&self, run: usize) -> (usize, &Member) {
        (run / self.members.len(), &self.members[run % self.members.len()])
    }
}

impl Model for Conditions {
    fn predict(&self, points: &[&[f64]], sink: Sink) {
        self.evaluate(points, self.prediction_count, sink, |group, arguments, results| {
            group.model.predict(arguments, &mut |run, outcome| {
                let (point, member) = group.run(run);
                match outcome {
                    Ok(values) => results.write(point, member.offset, values),
                    Err(failure) => results.fail(point, member, failure),
                }
            });
        });
    }

    fn most_points_at_once(&self) -> usize {
        points_at_once(self.prediction_count)
    }

    fn has_exact_derivatives(&self) -> bool {
        self.groups.iter().all(|group| group.model.has_exact_derivatives())
    }

    fn column_groups(&self) -> &[Range<usize>] {
        &self.column_groups
    }

    fn differentiate(&self, _group: usize, points: &[&[f64]], sink: Sink) {
        self.evaluate(points, self.dimension * self.prediction_count, sink, |group, arguments, results| {
            for (piece, columns) in group.model.column_groups().iter().enumerate() {
                group.model.differentiate(piece, arguments, &mut |run, outcome| {
                    let (point, member) = group.run(run);
                    let derivatives = match outcome {
                        Ok(derivatives) => derivatives.chunks(group.size),
                        Err(failure) => return results.fail(point, member, failure),
                    };
                    for (parameter, column) in member.parameters[columns.clone()].iter().zip(derivatives) {
                        results.write(point, parameter * self.prediction_count + member.offset, column);
                    }
                });
            }
        });
    }

    /// Those of the first condition.
    fn details(&self, point: &[f64]) -> Result<Details, Failure> {
        let group = &self.groups[0];
        group.model.details(&group.members[0].arguments(point).collect::<Vec<_>>())
    }
}
