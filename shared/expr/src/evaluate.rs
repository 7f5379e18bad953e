//! One value at a time, straight from the graph: for set-up work, and the reference for the tape.

use crate::graph::{Graph, Input, Node, Op};
use crate::math;

impl Graph {
    pub fn evaluate(&self, root: Node, input: &dyn Fn(Input) -> f64) -> f64 {
        let mut values = Vec::new();
        Excerpt::new(self, &[root]).evaluate(input, &mut values).next().expect("one root has one value")
    }
}

/// Some roots and only what they need, for evaluating many times.
#[derive(Clone, Debug)]
pub struct Excerpt {
    pub(crate) graph: Graph,
    pub(crate) roots: Vec<Node>,
}

impl Excerpt {
    pub fn new(graph: &Graph, roots: &[Node]) -> Excerpt {
        let (graph, roots) = graph.extract(roots);
        Excerpt { graph, roots }
    }

    /// The value of each root. `scratch` is there to be used again.
    pub fn evaluate<'a>(
        &'a self,
        input: &dyn Fn(Input) -> f64,
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + use<'a> {
        scratch.clear();
        for &op in self.graph.ops() {
            let of = |node: Node| scratch[node.index()];
            let value = match op {
                Op::Constant(bits) => f64::from_bits(bits),
                Op::Input(which) => input(which),
                Op::Unary(op, a) => math::unary(op, of(a)),
                Op::Binary(op, a, b) => math::binary(op, of(a), of(b)),
                Op::Select(a, b, c) => math::select(of(a), of(b), of(c)),
            };
            scratch.push(value);
        }
        self.roots.iter().map(|root| scratch[root.index()])
    }
}
