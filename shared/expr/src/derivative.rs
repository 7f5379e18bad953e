//! Exact derivatives, as new nodes of the same graph.

use crate::{Graph, Input, Node};

impl Graph {
    /// The derivative of each root along one direction: `direction` gives the rate of each input
    /// that moves. A root that does not move gives the constant zero.
    pub fn tangents(&mut self, _roots: &[Node], _direction: &[(Input, Node)]) -> Vec<Node> {
        todo!()
    }

    pub fn derivatives(&mut self, roots: &[Node], by: Input) -> Vec<Node> {
        let one = self.constant(1.0);
        self.tangents(roots, &[(by, one)])
    }
}
