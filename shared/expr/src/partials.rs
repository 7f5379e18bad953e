//! Sparse Jacobians, at a cost in proportion to what each input reaches.

use sinodal_order::Order;

use crate::graph::{Graph, Input, Node, Op};

/// A derivative that is not zero by structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partial {
    /// Positions among the roots, and among the inputs.
    pub root: usize,
    pub input: usize,
    pub node: Node,
}

impl Graph {
    /// The derivative of each root by each input that moves it, by root and then by input.
    pub fn partials(&mut self, roots: &[Node], inputs: &[Input]) -> Vec<Partial> {
        let (mut readers, mut partials) = (Readers::new(self, roots), Vec::new());
        let one = self.constant(1.0);
        for (input, &by) in inputs.iter().enumerate() {
            let mut reached = readers.reached_from(self, by);
            reached.order();
            for (moved, node) in self.rates_of(&reached, &[(by, one)]) {
                partials.extend(readers.as_root[moved.index()].iter().map(|&root| Partial {
                    root,
                    input,
                    node,
                }));
            }
        }
        partials.order_by_key(|partial| partial.root);
        partials
    }

    /// Whether all the [`Self::partials`] cost no more than `multiple` times the roots themselves.
    pub fn has_sparse_partials(&self, roots: &[Node], inputs: &[Input], multiple: usize) -> bool {
        let mut readers = Readers::new(self, roots);
        let allowance = multiple * readers.node_count;
        let spend = |left: usize, &input: &Input| left.checked_sub(readers.reached_from(self, input).len());
        inputs.iter().try_fold(allowance, spend).is_some()
    }
}

/// The part of a graph that some roots need, with its edges reversed. The lists are by [`Node::index`].
struct Readers {
    direct: Vec<Vec<Node>>,
    /// The positions among the roots that a node holds.
    as_root: Vec<Vec<usize>>,
    /// All false between two searches.
    is_reached: Vec<bool>,
    node_count: usize,
}

impl Readers {
    fn new(graph: &Graph, roots: &[Node]) -> Readers {
        let nodes = graph.reachable(roots);
        let mut readers = Readers {
            direct: vec![Vec::new(); graph.node_count()],
            as_root: vec![Vec::new(); graph.node_count()],
            is_reached: vec![false; graph.node_count()],
            node_count: nodes.len(),
        };
        for node in nodes {
            graph.op(node).operands().for_each(|operand| readers.direct[operand.index()].push(node));
        }
        roots.iter().enumerate().for_each(|(position, root)| readers.as_root[root.index()].push(position));
        readers
    }

    /// The input's own node and all that read it, directly or not, in no order.
    fn reached_from(&mut self, graph: &Graph, input: Input) -> Vec<Node> {
        let mut reached = Vec::from_iter(graph.find(Op::Input(input)));
        let mut next = 0;
        while let Some(node) = reached.get(next) {
            for &reader in &self.direct[node.index()] {
                if !std::mem::replace(&mut self.is_reached[reader.index()], true) {
                    reached.push(reader);
                }
            }
            next += 1;
        }
        reached.iter().for_each(|node| self.is_reached[node.index()] = false);
        reached
    }
}
