//! From nodes to instructions and slots.

use super::fuse::select_code;
use super::{Code, Instruction, Tape};
use crate::graph::{Graph, Input, Node, Op};

/// An instruction before it has slots.
struct Step {
    node: Node,
    code: Code,
    operands: Vec<Node>,
}

impl Tape {
    /// Every input that is not in `varying` is fixed: what depends on those alone is hoisted.
    pub fn compile(graph: &Graph, varying: &[Input], roots: &[Node]) -> Tape {
        let nodes = graph.reachable(roots);
        let mut tape = Tape {
            varying_count: varying.len(),
            output_count: roots.len(),
            slot_count: varying.len() + roots.len(),
            constants: Vec::new(),
            fixed_inputs: Vec::new(),
            setup: Vec::new(),
            body: Vec::new(),
        };
        let mut slots = vec![None; graph.node_count()];
        let mut varies = vec![false; graph.node_count()];
        // Backwards, so that an input that is listed twice is read from its first place.
        for (position, &input) in varying.iter().enumerate().rev() {
            graph.find(Op::Input(input)).inspect(|node| slots[node.index()] = Some(position));
        }
        for &node in &nodes {
            let (op, position) = (graph.op(node), slots[node.index()]);
            varies[node.index()] = position.is_some() || op.operands().any(|operand| varies[operand.index()]);
            slots[node.index()] = position.or_else(|| tape.place_leaf(op));
        }
        for (output, root) in roots.iter().enumerate() {
            slots[root.index()].get_or_insert(varying.len() + output);
        }

        let all = select_steps(graph, &nodes, roots, &varies).into_iter();
        let (body, mut steps): (Vec<_>, Vec<_>) = all.partition(|step| varies[step.node.index()]);
        steps.extend(body);
        tape.emit(&steps, &varies, &mut slots);

        // A root that is an input, a constant or a repeat of another is not yet in its place.
        for (output, root) in roots.iter().enumerate() {
            let target = varying.len() + output;
            if let Some(source) = slots[root.index()].filter(|&source| source != target) {
                tape.push(varies[root.index()], Code::Copy, target, [source]);
            }
        }
        tape
    }

    fn new_slot(&mut self) -> usize {
        self.slot_count += 1;
        self.slot_count - 1
    }

    fn place_leaf(&mut self, op: Op) -> Option<usize> {
        match op {
            Op::Constant(bits) => self.constants.push((self.slot_count, f64::from_bits(bits))),
            Op::Input(input) => self.fixed_inputs.push((self.slot_count, input)),
            _ => return None,
        }
        Some(self.new_slot())
    }

    /// Gives each step a slot, reusing the one freed last since it is likeliest to be in cache.
    fn emit(&mut self, steps: &[Step], varies: &[bool], slots: &mut [Option<usize>]) {
        let first_temporary = self.slot_count;
        let mut last_reader = vec![None; slots.len()];
        for step in steps {
            for operand in &step.operands {
                // The body runs many times, so it never frees what the set-up left for it.
                let same_section = varies[operand.index()] == varies[step.node.index()];
                last_reader[operand.index()] = same_section.then_some(step.node);
            }
        }
        let mut free = Vec::new();
        for step in steps {
            let mut sources = Vec::new();
            for operand in &step.operands {
                let slot = slots[operand.index()].expect("operands precede their users");
                let is_last = last_reader[operand.index()] == Some(step.node);
                if is_last && slot >= first_temporary && !sources.contains(&slot) {
                    free.push(slot);
                }
                sources.push(slot);
            }
            let target = *slots[step.node.index()]
                .get_or_insert_with(|| free.pop().unwrap_or_else(|| self.new_slot()));
            self.push(varies[step.node.index()], step.code, target, sources);
        }
    }

    fn push(&mut self, varies: bool, code: Code, target: usize, sources: impl IntoIterator<Item = usize>) {
        let checked = |slot: usize| {
            assert!(slot < self.slot_count);
            slot as u32
        };
        let mut instruction = Instruction { code, target: checked(target), operands: [0; 4] };
        for (operand, source) in instruction.operands.iter_mut().zip(sources) {
            *operand = checked(source);
        }
        if varies { &mut self.body } else { &mut self.setup }.push(instruction);
    }
}

/// Works back from the roots, so that a node absorbed by its reader gets no step of its own.
fn select_steps(graph: &Graph, nodes: &[Node], roots: &[Node], varies: &[bool]) -> Vec<Step> {
    let mut readers = vec![0_usize; graph.node_count()];
    for operand in nodes.iter().flat_map(|&node| graph.op(node).operands()).chain(roots.iter().copied()) {
        readers[operand.index()] += 1;
    }
    let mut needed = vec![false; graph.node_count()];
    for root in roots {
        needed[root.index()] = true;
    }
    let mut steps = Vec::new();
    for &node in nodes.iter().rev() {
        let can_absorb =
            |operand: Node| readers[operand.index()] == 1 && varies[operand.index()] == varies[node.index()];
        if needed[node.index()]
            && let Some((code, operands)) = select_code(graph, node, can_absorb)
        {
            for operand in &operands {
                needed[operand.index()] = true;
            }
            steps.push(Step { node, code, operands });
        }
    }
    steps.reverse();
    steps
}
