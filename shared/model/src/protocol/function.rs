//! The expressions before and after an integration, with their derivatives by the chain rule.

use std::sync::OnceLock;

use sinodal_expr::{Excerpt, Graph, Input, Node};

use super::integrator::Snapshot;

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
    pub(super) snapshot: &'a Snapshot,
    /// The parameters that the snapshot's tangents are by.
    pub(super) columns: &'a [usize],
}

impl Context<'_> {
    fn input(&self, input: Input) -> f64 {
        match input {
            Input::Time => self.snapshot.time,
            Input::Parameter(index) => self.point[index as usize],
            Input::State(index) => self.snapshot.states[index as usize],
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

    /// Calls `add` with each part of the derivative by each parameter.
    pub(super) fn differentiate(
        &self,
        function: usize,
        context: &Context,
        scratch: &mut Vec<f64>,
        mut add: impl FnMut(usize, f64),
    ) {
        let (inputs, partials) = self.all[function].partials();
        let Snapshot { states, tangents, .. } = context.snapshot;
        for (&input, partial) in inputs.iter().zip(partials.evaluate(&|input| context.input(input), scratch))
        {
            match input {
                Input::Parameter(index) => add(index as usize, partial),
                Input::State(state) => {
                    for (&column, tangents) in context.columns.iter().zip(tangents.chunks(states.len())) {
                        // A state that does not move adds nothing, even where the slope is infinite.
                        if tangents[state as usize] != 0.0 {
                            add(column, partial * tangents[state as usize]);
                        }
                    }
                }
                _ => {}
            }
        }
    }
}

impl Function {
    fn partials(&self) -> &(Vec<Input>, Excerpt) {
        self.partials.get_or_init(|| {
            let mut graph = self.graph.clone();
            let mut inputs = Vec::from_iter(graph.inputs_of(&[self.root]));
            inputs.retain(|input| matches!(input, Input::Parameter(_) | Input::State(_)));
            let roots: Vec<Node> =
                inputs.iter().map(|&input| graph.derivatives(&[self.root], input)[0]).collect();
            (inputs, Excerpt::new(&graph, &roots))
        })
    }
}
