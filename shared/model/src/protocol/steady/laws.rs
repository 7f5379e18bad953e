//! Weighted sums of the states that never change.

use std::collections::BTreeMap;

use sinodal_expr::{Binary, Graph, Node, Op, Unary};

use super::elimination::Elimination;

pub(super) struct Law {
    pub(super) weights: Vec<(usize, f64)>,
}

impl Law {
    pub(super) fn new(weights: &[f64]) -> Law {
        Law { weights: weights.iter().copied().enumerate().filter(|&(_, weight)| weight != 0.0).collect() }
    }

    pub(super) fn total(&self, states: &[f64]) -> f64 {
        self.weights.iter().map(|&(state, weight)| weight * states[state]).sum()
    }

    pub(super) fn dense(&self, count: usize) -> Vec<f64> {
        let mut row = vec![0.0; count];
        self.weights.iter().for_each(|&(state, weight)| row[state] = weight);
        row
    }
}

/// Those that hold whatever the parameters, states and time: the left null space of the stoichiometry.
pub(super) fn conservation_laws(graph: &Graph, rates: &[Node]) -> Vec<Law> {
    let mut columns = BTreeMap::new();
    let mut place = |(flux, coefficient)| {
        let next = columns.len();
        (*columns.entry(flux).or_insert(next), coefficient)
    };
    let rows: Vec<Vec<(usize, f64)>> =
        rates.iter().map(|&rate| fluxes(graph, rate).into_iter().map(&mut place).collect()).collect();
    let mut elimination = Elimination::new(rates.len(), vec![1.0; columns.len()]);
    let law = |(state, weights)| {
        let cancelling = elimination.add(state, Law { weights }.dense(columns.len())).err()?;
        Some(Law::new(&cancelling))
    };
    rows.into_iter().enumerate().filter_map(law).collect()
}

/// A rate as a sum of constant multiples of nodes that are no such sums themselves.
fn fluxes(graph: &Graph, rate: Node) -> Vec<(Node, f64)> {
    let (mut pending, mut fluxes) = (BTreeMap::from([(rate, 1.0)]), Vec::new());
    // Users come after their operands, so a node has its whole coefficient when it is taken.
    while let Some((node, coefficient)) = pending.pop_last() {
        let mut add = |node, factor: f64| *pending.entry(node).or_insert(0.0) += coefficient * factor;
        let constant = |node| graph.as_constant(node).filter(|value| value.is_normal());
        match graph.op(node) {
            Op::Constant(_) if graph.as_constant(node) == Some(0.0) => {}
            Op::Unary(Unary::Neg, a) => add(a, -1.0),
            Op::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                add(a, 1.0);
                add(b, if op == Binary::Add { 1.0 } else { -1.0 });
            }
            Op::Binary(op @ (Binary::Mul | Binary::Div), a, b) => match (op, constant(a), constant(b)) {
                (Binary::Mul, Some(factor), _) => add(b, factor),
                (Binary::Mul, _, Some(factor)) => add(a, factor),
                (_, _, Some(divisor)) => add(a, 1.0 / divisor),
                _ => fluxes.push((node, coefficient)),
            },
            _ => fluxes.push((node, coefficient)),
        }
    }
    fluxes
}
