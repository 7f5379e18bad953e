//! One value at a time, straight from the graph: for set-up work, and the reference for the tape.

use std::collections::BTreeMap;

use crate::{Graph, Input, Node, Op, math};

impl Graph {
    pub fn evaluate(&self, root: Node, input: &dyn Fn(Input) -> f64) -> f64 {
        let mut values = BTreeMap::new();
        for node in self.reachable(&[root]) {
            let value = match self.op(node) {
                Op::Constant(bits) => f64::from_bits(bits),
                Op::Input(which) => input(which),
                Op::Unary(op, a) => math::unary(op, values[&a]),
                Op::Binary(op, a, b) => math::binary(op, values[&a], values[&b]),
                Op::Select(a, b, c) => math::select(values[&a], values[&b], values[&c]),
            };
            values.insert(node, value);
        }
        values[&root]
    }
}
