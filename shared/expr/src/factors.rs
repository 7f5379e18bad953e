//! Gathers the fixed factors of each product into one, which a tape then computes once and not at every step.

use crate::graph::{Binary, Graph, Input, Node, Op, Unary};

/// A node as a sign, a factor that does not vary and one that does. An absent factor is one.
#[derive(Clone, Copy)]
struct Product {
    is_negated: bool,
    fixed: Option<Node>,
    varying: Option<Node>,
}

impl Graph {
    /// The same values but for rounding. That suits derivatives, in which no exact cancellation is relied on.
    pub fn with_gathered_factors(&mut self, roots: &[Node], varies: fn(Input) -> bool) -> Vec<Node> {
        let (nodes, is_varying) = (self.reachable(roots), self.readers_of(varies));
        let plain = |varying| Product { is_negated: false, fixed: None, varying };
        let mut products = vec![plain(None); self.node_count()];
        for node in nodes {
            let of = |node: Node| products[node.index()];
            let product = match self.op(node) {
                _ if !is_varying[node.index()] => Product { fixed: Some(node), ..plain(None) },
                Op::Constant(_) | Op::Input(_) => plain(Some(node)),
                Op::Unary(Unary::Neg, a) => Product { is_negated: !of(a).is_negated, ..of(a) },
                Op::Binary(op @ (Binary::Mul | Binary::Div), a, b) => Product {
                    is_negated: of(a).is_negated != of(b).is_negated,
                    fixed: self.joined(op, of(a).fixed, of(b).fixed),
                    varying: self.joined(op, of(a).varying, of(b).varying),
                },
                Op::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                    let is_difference = (of(a).is_negated != of(b).is_negated) != (op == Binary::Sub);
                    let [first, second] =
                        [a, b].map(|term| self.whole(Product { is_negated: false, ..of(term) }));
                    let sum =
                        self.binary(if is_difference { Binary::Sub } else { Binary::Add }, first, second);
                    Product { is_negated: of(a).is_negated, ..plain(Some(sum)) }
                }
                Op::Unary(op, a) => {
                    let a = self.whole(of(a));
                    plain(Some(self.unary(op, a)))
                }
                Op::Binary(op, a, b) => {
                    let [a, b] = [a, b].map(|operand| self.whole(of(operand)));
                    plain(Some(self.binary(op, a, b)))
                }
                Op::Select(a, b, c) => {
                    let [a, b, c] = [a, b, c].map(|operand| self.whole(of(operand)));
                    plain(Some(self.select(a, b, c)))
                }
            };
            products[node.index()] = product;
        }
        roots.iter().map(|root| self.whole(products[root.index()])).collect()
    }

    fn joined(&mut self, op: Binary, a: Option<Node>, b: Option<Node>) -> Option<Node> {
        let (Some(second), true) = (b, a.is_some() || op == Binary::Div) else { return a.or(b) };
        let first = a.unwrap_or_else(|| self.constant(1.0));
        Some(self.binary(op, first, second))
    }

    fn whole(&mut self, Product { is_negated, mut fixed, mut varying }: Product) -> Node {
        if is_negated {
            let signed = if fixed.is_some() { &mut fixed } else { &mut varying };
            *signed = signed.map(|factor| self.unary(Unary::Neg, factor));
        }
        self.joined(Binary::Mul, fixed, varying).expect("a product has a factor")
    }
}
