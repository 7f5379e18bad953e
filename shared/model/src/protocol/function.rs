//! The expressions before and after an integration, with their partial derivatives.

use std::sync::OnceLock;

use sinodal_expr::{Excerpt, Graph, Input, Node};

/// Each distinct expression once.
#[derive(Default)]
pub(super) struct Functions {
    all: Vec<Function>,
    /// The place in `all` of each node, by its index.
    known: Vec<Option<usize>>,
}

struct Function {
    graph: Graph,
    root: Node,
    value: Excerpt,
    /// The parameters and states that it reads, and its derivative by each.
    partials: OnceLock<(Vec<Input>, Excerpt)>,
}

/// Everything that an expression may read.
pub(super) struct Context<'a> {
    pub(super) point: &'a [f64],
    pub(super) settings: &'a [f64],
    pub(super) time: f64,
    pub(super) states: &'a [f64],
}

impl Context<'_> {
    pub(super) fn input(&self, input: Input) -> f64 {
        match input {
            Input::Time => self.time,
            Input::Parameter(index) => self.point[index as usize],
            Input::State(index) => self.states[index as usize],
            Input::Setting(index) => self.settings[index as usize],
            _ => unreachable!("a protocol reads no {input:?}"),
        }
    }
}

impl Functions {
    pub(super) fn add(&mut self, graph: &Graph, node: Node) -> usize {
        self.known.resize(graph.node_count(), None);
        *self.known[node.index()].get_or_insert_with(|| {
            let (graph, roots) = graph.extract(&[node]);
            let value = Excerpt::new(&graph, &roots);
            self.all.push(Function { graph, root: roots[0], value, partials: OnceLock::new() });
            self.all.len() - 1
        })
    }

    pub(super) fn value(&self, function: usize, context: &Context, scratch: &mut Vec<f64>) -> f64 {
        let mut values = self.all[function].value.evaluate(&|input| context.input(input), scratch);
        values.next().expect("one root has one value")
    }

    /// The derivative by each parameter and state that it reads.
    pub(super) fn partials<'a>(
        &'a self,
        function: usize,
        context: &Context,
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = (Input, f64)> + use<'a> {
        let (inputs, partials) = self.all[function].partials();
        inputs.iter().copied().zip(partials.evaluate(&|input| context.input(input), scratch))
    }
}

impl Function {
    fn partials(&self) -> &(Vec<Input>, Excerpt) {
        self.partials.get_or_init(|| {
            let mut graph = self.graph.clone();
            let mut inputs = Vec::from_iter(graph.inputs_of(&[self.root]));
            inputs.retain(|input| matches!(input, Input::Parameter(_) | Input::State(_)));
            let partials = graph.partials(&[self.root], &inputs);
            let (inputs, roots): (_, Vec<Node>) =
                partials.iter().map(|each| (inputs[each.input], each.node)).unzip();
            (inputs, Excerpt::new(&graph, &roots))
        })
    }
}
