//! Expressions that are evaluated at single instants, with their partial derivatives.

use std::sync::OnceLock;

use sinodal_expr::{Excerpt, Graph, Input, Node};

pub(crate) struct Function {
    graph: Graph,
    roots: Vec<Node>,
    values: Excerpt,
    /// The root and the input of each derivative that is not zero by structure, and their values.
    partials: OnceLock<(Vec<(usize, Input)>, Excerpt)>,
}

impl Function {
    pub(crate) fn new(graph: &Graph, roots: &[Node]) -> Function {
        let (graph, roots) = graph.extract(roots);
        Function { values: Excerpt::new(&graph, &roots), graph, roots, partials: OnceLock::new() }
    }

    pub(crate) fn root_count(&self) -> usize {
        self.roots.len()
    }

    pub(crate) fn values<'a>(
        &'a self,
        input: &dyn Fn(Input) -> f64,
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + use<'a> {
        self.values.evaluate(input, scratch)
    }

    /// Of its first root. `None` if it has none.
    pub(crate) fn value(&self, input: &dyn Fn(Input) -> f64, scratch: &mut Vec<f64>) -> Option<f64> {
        self.values(input, scratch).next()
    }

    /// Each root's derivative by each input that moves it.
    pub(crate) fn partials<'a>(
        &'a self,
        input: &dyn Fn(Input) -> f64,
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = ((usize, Input), f64)> + use<'a> {
        let (places, partials) = self.partials.get_or_init(|| {
            let mut graph = self.graph.clone();
            let mut inputs = Vec::from_iter(graph.inputs_of(&self.roots));
            inputs.retain(|input| !matches!(input, Input::HeldSwitch(_) | Input::Piece(_)));
            let partials = graph.partials(&self.roots, &inputs);
            let (places, nodes): (_, Vec<Node>) =
                partials.iter().map(|each| ((each.root, inputs[each.input]), each.node)).unzip();
            (places, Excerpt::new(&graph, &nodes))
        });
        places.iter().copied().zip(partials.evaluate(input, scratch))
    }
}
