//! Where a dynamic model's states were measured, and their values at every time of the data.

use std::collections::BTreeMap;

use sinodal_expr::{Graph, Input, Op};
use sinodal_model::Dynamics;

use crate::description::{Cell, Description};

pub(super) struct Grid {
    /// The model's start, then the later times of the data.
    pub(super) times: Vec<f64>,
    /// By ascending state.
    pub(super) measured: Vec<Measured>,
}

pub(super) struct Measured {
    pub(super) state: usize,
    /// The initial value, unless it depends on a free parameter.
    pub(super) known_initial: Option<f64>,
    /// The rows that have a measurement, ascending, with the indices of its replicates' cells.
    pub(super) rows: Vec<(usize, Vec<usize>)>,
}

/// One measured state in one data set.
pub(super) struct Track {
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
    pub(super) fn new(description: &Description, dynamics: &Dynamics, cells: &[Cell]) -> Grid {
        let added_rows = usize::from(dynamics.times.first() != Some(&dynamics.start));
        let times = [&[dynamics.start][..added_rows], &dynamics.times[..]].concat();
        let mut states: BTreeMap<usize, BTreeMap<usize, Vec<usize>>> = BTreeMap::new();
        for (index, cell) in cells.iter().enumerate() {
            if let Op::Input(Input::State(state)) =
                description.graph.op(description.outputs[cell.output].node)
            {
                states
                    .entry(state as usize)
                    .or_default()
                    .entry(cell.row + added_rows)
                    .or_default()
                    .push(index);
            }
        }
        let measured = states.into_iter().map(|(state, rows)| Measured {
            state,
            known_initial: known_initial(&description.graph, dynamics, state),
            rows: rows.into_iter().collect(),
        });
        Grid { times, measured: measured.collect() }
    }

    pub(super) fn track(&self, measured: &Measured, cells: &[Cell]) -> Track {
        let knots: Vec<Knot> =
            measured.rows.iter().map(|(row, indices)| knot(*row, indices, cells)).collect();
        let mut anchors: Vec<(f64, f64)> =
            knots.iter().map(|knot| (self.times[knot.row], knot.mean)).collect();
        if let Some(initial) = measured.known_initial {
            anchors.splice(..usize::from(knots[0].row == 0), [(self.times[0], initial)]);
        }
        Track { values: self.times.iter().map(|&time| interpolate(&anchors, time)).collect(), knots }
    }
}

fn known_initial(graph: &Graph, dynamics: &Dynamics, state: usize) -> Option<f64> {
    let node = dynamics.initial[state];
    let is_known = graph.inputs_of(&[node]).iter().all(|&input| input == Input::Time);
    is_known.then(|| graph.evaluate(node, &|_| dynamics.start))
}

fn knot(row: usize, indices: &[usize], cells: &[Cell]) -> Knot {
    let replicates = || indices.iter().map(|&index| cells[index]);
    // Relative to the smallest sigma, no weight can overflow.
    let smallest = replicates().map(|cell| cell.sigma).fold(f64::INFINITY, f64::min);
    let weight = |cell: Cell| (smallest / cell.sigma) * (smallest / cell.sigma);
    let total: f64 = replicates().map(weight).sum();
    let mean = replicates().map(|cell| weight(cell) / total * cell.observed).sum();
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
