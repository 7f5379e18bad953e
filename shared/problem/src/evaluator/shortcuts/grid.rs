//! Where a dynamic model's states were measured in one condition, and their values at every time of its data.

use std::collections::BTreeMap;

use sinodal_expr::{Input, Op};
use sinodal_order::order_numbers;

use crate::description::{Condition, Problem, StateEquations};
use crate::evaluator::values::Values;

pub(super) struct Grid {
    pub(super) condition: usize,
    /// The model's start, then the later times of the data.
    pub(super) times: Vec<f64>,
    /// By ascending state.
    pub(super) measured: Vec<Measured>,
}

pub(super) struct Measured {
    pub(super) state: usize,
    /// The initial value, unless it depends on a free parameter.
    pub(super) known_initial: Option<f64>,
    /// The rows that have a measurement, ascending, with the indices of their replicates' observations.
    pub(super) rows: Vec<(usize, Vec<usize>)>,
}

/// One measured state in one data set.
pub(super) struct Trajectory {
    /// For each of [`Measured::rows`].
    pub(super) knots: Vec<Knot>,
    /// At every row of the grid: a known initial value, a measurement, or the line between two.
    pub(super) values: Vec<f64>,
}

/// The weighted mean of some replicates, and its sigma.
#[derive(Clone, Copy)]
pub(super) struct Knot {
    pub(super) row: usize,
    pub(super) mean: f64,
    pub(super) sigma: f64,
}

impl Grid {
    /// `observations` are the indices of those that are fitted in `condition`.
    pub(super) fn new(
        problem: &Problem,
        equations: &StateEquations,
        condition: usize,
        observations: &[usize],
    ) -> Grid {
        let time_of = |index: usize| problem.observations[index].at.rank();
        let mut times: Vec<f64> =
            observations.iter().map(|&index| time_of(index)).chain([equations.start]).collect();
        order_numbers(&mut times);
        times.dedup();
        let mut states: BTreeMap<usize, BTreeMap<usize, Vec<usize>>> = BTreeMap::new();
        for &index in observations {
            let value = problem.observable_of(&problem.observations[index]).value;
            if let Op::Input(Input::State(state)) = problem.system.graph.op(value) {
                let row = times.partition_point(|&earlier| earlier < time_of(index));
                states.entry(state as usize).or_default().entry(row).or_default().push(index);
            }
        }
        let measured = states.into_iter().map(|(state, rows)| {
            let (graph, initial) = (&problem.system.graph, equations.initial[state]);
            let is_known =
                !graph.inputs_of(&[initial]).iter().any(|input| matches!(input, Input::Parameter(_)));
            let at_start = |input| given(&problem.conditions[condition], equations.start, input);
            let known_initial = is_known.then(|| graph.evaluate(initial, &at_start));
            Measured { state, known_initial, rows: rows.into_iter().collect() }
        });
        Grid { condition, measured: measured.collect(), times }
    }

    pub(super) fn trajectory(&self, measured: &Measured, problem: &Problem, values: &Values) -> Trajectory {
        let knots: Vec<Knot> =
            measured.rows.iter().map(|(row, indices)| knot(*row, indices, problem, values)).collect();
        let mut anchors: Vec<(f64, f64)> =
            knots.iter().map(|knot| (self.times[knot.row], knot.mean)).collect();
        if let Some(initial) = measured.known_initial {
            anchors.splice(..usize::from(knots[0].row == 0), [(self.times[0], initial)]);
        }
        Trajectory { values: self.times.iter().map(|&time| interpolate(&anchors, time)).collect(), knots }
    }
}

/// The time itself, or a setting or an input of `condition` at that time.
pub(super) fn given(condition: &Condition, time: f64, input: Input) -> f64 {
    match input {
        Input::Setting(index) => condition.settings[index as usize],
        Input::Column(index) => condition.inputs[index as usize].at(time),
        _ => time,
    }
}

fn knot(row: usize, indices: &[usize], problem: &Problem, values: &Values) -> Knot {
    let sigma = |index: usize| values.rough_sigma(problem, index);
    // Relative to the smallest sigma, no weight can overflow.
    let smallest = indices.iter().map(|&index| sigma(index)).fold(f64::INFINITY, f64::min);
    let weight = |index: usize| (smallest / sigma(index)) * (smallest / sigma(index));
    let total: f64 = indices.iter().map(|&index| weight(index)).sum();
    let mean = indices.iter().map(|&index| weight(index) / total * values.measurements[index].number()).sum();
    Knot { row, mean, sigma: smallest / total.sqrt() }
}

/// Beyond the first and the last anchor, the value is held.
fn interpolate(anchors: &[(f64, f64)], time: f64) -> f64 {
    let next = anchors.partition_point(|&(anchor, _)| anchor <= time);
    let (from, value) = anchors[next.saturating_sub(1)];
    match anchors.get(next) {
        Some(&(to, goal)) if from < time => value + (goal - value) * ((time - from) / (to - from)),
        _ => value,
    }
}
