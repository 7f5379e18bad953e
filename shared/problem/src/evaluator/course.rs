//! The outputs at times other than those of the data, or at other values of a formula's only predictor.

use std::collections::BTreeMap;
use std::sync::Arc;

use sinodal_expr::Node;
use sinodal_model::Simd;

use super::arguments::Source;
use super::gauge::Gauge;
use crate::description::{At, Condition, Problem, Reading, Rows, SystemKind};

pub(super) struct Course {
    /// Ascending and distinct.
    pub(super) along: Vec<f64>,
    /// By output, then condition.
    pub(super) series: Vec<Series>,
    pub(super) gauge: Gauge,
}

/// One output in one condition.
pub(super) struct Series {
    pub(super) output: usize,
    pub(super) condition: usize,
    /// Where its values begin among the gauge's, and those of each argument of its noise that the model predicts.
    pub(super) first: usize,
    pub(super) first_of_arguments: [Option<usize>; 2],
}

impl Course {
    /// Of the `wanted` conditions. An output whose measurements in one have different formulas has no series there.
    pub(super) fn new(
        (problem, sources): (&Arc<Problem>, &[[Source; 2]]),
        wanted: impl Iterator<Item = usize> + Clone,
        along: Vec<f64>,
        simd: Simd,
    ) -> Course {
        let mut measured: BTreeMap<(usize, usize), (Option<Node>, Option<usize>)> = BTreeMap::new();
        for (output, value) in problem.system.outputs.iter().map(|each| each.value).enumerate() {
            measured.extend(wanted.clone().map(|condition| ((output, condition), (value, None))));
        }
        for observation in &problem.observations {
            let observable = problem.observable_of(observation);
            match measured.get_mut(&(observable.output, observation.condition)) {
                Some(entry @ (_, None)) => *entry = (Some(observable.value), Some(observation.observable)),
                Some((node, _)) => drop(node.take_if(|node| *node != observable.value)),
                None => {}
            }
        }
        let is_formula = matches!(problem.system.kind, SystemKind::Formula);
        let place = |(row, &time): (usize, &f64)| if is_formula { At::Row(row) } else { At::Time(time) };
        let (mut series, mut readings) = (Vec::new(), Vec::new());
        for ((output, condition), (node, observable)) in measured {
            let mut read = |node| {
                readings.extend(along.iter().enumerate().map(|each| Reading {
                    node,
                    condition,
                    at: place(each),
                }));
                readings.len() - along.len()
            };
            let Some(first) = node.map(&mut read) else { continue };
            let first_of_arguments = [0, 1].map(|slot| match sources[observable?][slot] {
                Source::Solved(node) => Some(read(node)),
                _ => None,
            });
            series.push(Series { output, condition, first, first_of_arguments });
        }
        let on_other_rows = |condition: &Condition| Condition {
            rows: Rows::Columns { count: along.len(), columns: vec![along.clone()] },
            ..condition.clone()
        };
        let problem = match is_formula {
            true => &Arc::new(problem.under(problem.conditions.iter().map(on_other_rows).collect())),
            false => problem,
        };
        Course { gauge: Gauge::new(problem, readings, simd), along, series }
    }
}
