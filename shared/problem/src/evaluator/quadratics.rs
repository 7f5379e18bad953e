//! Finds which of a scalar objective and its constraints are linear or quadratic in the parameters.

use std::collections::BTreeMap;

use sinodal_expr::{Binary, Graph, Input, Node, Op, Unary};
use sinodal_method::{Affine, Quadratic};

use crate::description::{Objective, Problem};

/// Sums that share their parts, such as running totals, can be far longer written out than the graph is.
const VISITS_PER_NODE: usize = 16;
const SPARE_VISITS: usize = 4_000_000;

/// One for each term. A study with data has none.
pub(super) fn find(problem: &Problem) -> Vec<Option<Quadratic>> {
    let Objective::Scalar { minimized, constraints, .. } = &problem.objective else { return Vec::new() };
    let graph = &problem.system.graph;
    let mut reader = Reader { graph, visits_left: SPARE_VISITS + VISITS_PER_NODE * graph.node_count() };
    let terms = std::iter::once(*minimized).chain(constraints.iter().map(|each| each.excess));
    terms.map(|root| reader.quadratic(root)).collect()
}

struct Reader<'a> {
    graph: &'a Graph,
    visits_left: usize,
}

type Products = Vec<(f64, [Node; 2])>;

impl Reader<'_> {
    fn quadratic(&mut self, root: Node) -> Option<Quadratic> {
        let (linear, products) = self.sum(root)?;
        let mut quadratic = Quadratic { linear, ..Quadratic::default() };
        let mut places = BTreeMap::new();
        for (weight, factors) in products {
            for factor in factors {
                if *places.entry(factor).or_insert(quadratic.factors.len()) == quadratic.factors.len() {
                    let (affine, _) = self.sum(factor).filter(|(_, products)| products.is_empty())?;
                    quadratic.factors.push(affine);
                }
            }
            quadratic.products.push((weight, places[&factors[0]], places[&factors[1]]));
        }
        Some(quadratic)
    }

    /// Hands weights down from `root`. Users come after their operands, so each node is visited once.
    fn sum(&mut self, root: Node) -> Option<(Affine, Products)> {
        let (mut affine, mut products) = (Affine::default(), Vec::new());
        let mut pending = BTreeMap::from([(root, 1.0_f64)]);
        while let Some((node, weight)) = pending.pop_last() {
            self.visits_left = self.visits_left.checked_sub(1).filter(|_| weight.is_finite())?;
            let mut hand = |operand, weight| *pending.entry(operand).or_insert(0.0) += weight;
            match self.graph.op(node) {
                Op::Constant(bits) => affine.constant += weight * f64::from_bits(bits),
                Op::Input(Input::Parameter(_)) if weight == 0.0 => {}
                Op::Input(Input::Parameter(index)) => affine.weights.push((index as usize, weight)),
                Op::Unary(Unary::Neg, a) => hand(a, -weight),
                Op::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                    hand(a, weight);
                    hand(b, if op == Binary::Add { weight } else { -weight });
                }
                Op::Binary(Binary::Div, a, b) => hand(a, weight / self.graph.as_constant(b)?),
                Op::Binary(Binary::Mul, a, b) => match [a, b].map(|side| self.graph.as_constant(side)) {
                    [Some(factor), _] => hand(b, weight * factor),
                    [_, Some(factor)] => hand(a, weight * factor),
                    _ => products.push((weight, [a, b])),
                },
                _ => return None,
            }
        }
        affine.weights.reverse();
        affine.constant.is_finite().then_some((affine, products))
    }
}
