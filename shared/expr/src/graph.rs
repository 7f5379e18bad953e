//! The expression graph. Equal subexpressions are one node, and operands precede their users.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

/// A value that comes from outside the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Input {
    Time,
    Parameter(u32),
    State(u32),
    /// A formula's predictor, or a measured input of a dynamic model.
    Column(u32),
    /// A number that is constant within a condition.
    Setting(u32),
    /// A number that belongs to one measurement.
    Covariate(u32),
    /// A measurement's value.
    Observed,
    /// The model's value for a measurement.
    Predicted,
    /// The value at which a solver holds a switch until it next changes.
    HeldSwitch(u32),
    /// A coefficient of the straight lines that the measured inputs follow between two knots.
    Piece(u32),
    /// A state's derivative along some direction.
    Tangent(u32),
    /// An SBML symbol that is yet to be resolved.
    Symbol(u32),
    /// A figure of a finished fit, which a rule for success may read.
    Figure(u32),
    /// One number from a whole simulation, such as a peak.
    Summary(u32),
    /// The time at which a condition ends, until the data have settled it.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node(u32);

impl Node {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unary {
    Neg,
    Abs,
    Floor,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
    Ln1p,
    Expm1,
    /// The logarithm of the gamma function's absolute value.
    LnGamma,
    /// The digamma function's derivative of this order, so that `LnGamma` has derivatives of any order.
    Polygamma(u8),
}

/// Comparisons give 1 or 0, and NaN for a NaN operand, so that no failure hides behind a condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Atan2,
    /// The exact remainder of a floored division, which has the divisor's sign.
    Mod,
    Less,
    LessEqual,
    Equal,
    /// A product that is zero wherever its first operand is, so that a derivative of zero
    /// stays zero beside an infinite slope.
    MulOrZero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Op {
    /// The bits of an `f64`, which unlike the number have a total order.
    Constant(u64),
    Input(Input),
    Unary(Unary, Node),
    Binary(Binary, Node, Node),
    /// The second operand where the first is not zero, else the third. NaN if the first is NaN.
    Select(Node, Node, Node),
}

impl Op {
    /// Whether its value has a step or a corner.
    pub fn is_switch(self) -> bool {
        use Binary::{Equal, Less, LessEqual, Max, Min, Mod};
        matches!(
            self,
            Op::Unary(Unary::Floor | Unary::Abs, _)
                | Op::Binary(Less | LessEqual | Equal | Min | Max | Mod, ..)
        )
    }

    pub fn operands(self) -> impl Iterator<Item = Node> {
        let (operands, count) = match self {
            Op::Constant(_) | Op::Input(_) => ([Node(0); 3], 0),
            Op::Unary(_, a) => ([a; 3], 1),
            Op::Binary(_, a, b) => ([a, b, b], 2),
            Op::Select(a, b, c) => ([a, b, c], 3),
        };
        (0..count).map(move |position| operands[position])
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    ops: Vec<Op>,
    known: BTreeMap<Op, Node>,
}

impl Graph {
    pub fn op(&self, node: Node) -> Op {
        self.ops[node.index()]
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        (0..self.ops.len() as u32).map(Node)
    }

    /// One more than the greatest [`Node::index`].
    pub fn node_count(&self) -> usize {
        self.ops.len()
    }

    pub fn constant(&mut self, value: f64) -> Node {
        // The sign of a computed NaN differs between processors.
        self.intern(Op::Constant(if value.is_nan() { f64::NAN } else { value }.to_bits()))
    }

    pub fn input(&mut self, input: Input) -> Node {
        self.intern(Op::Input(input))
    }

    pub fn as_constant(&self, node: Node) -> Option<f64> {
        match self.op(node) {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Every node that `roots` need, operands first.
    pub fn reachable(&self, roots: &[Node]) -> Vec<Node> {
        // Users come after their operands, so the copies of a node leave the heap together.
        let (mut pending, mut nodes) = (BinaryHeap::new(), Vec::new());
        roots.iter().for_each(|&root| pending.push(root));
        while let Some(node) = pending.pop() {
            if nodes.last() != Some(&node) {
                nodes.push(node);
                self.op(node).operands().for_each(|operand| pending.push(operand));
            }
        }
        nodes.reverse();
        nodes
    }

    pub fn inputs_of(&self, roots: &[Node]) -> BTreeSet<Input> {
        let mut inputs = BTreeSet::new();
        for node in self.reachable(roots) {
            if let Op::Input(input) = self.op(node) {
                inputs.insert(input);
            }
        }
        inputs
    }

    /// By [`Node::index`], whether each node reads such an input, directly or not.
    pub fn readers_of(&self, is_wanted: fn(Input) -> bool) -> Vec<bool> {
        let mut reads: Vec<bool> = Vec::with_capacity(self.ops.len());
        for &op in &self.ops {
            reads.push(match op {
                Op::Input(input) => is_wanted(input),
                _ => op.operands().any(|operand| reads[operand.index()]),
            });
        }
        reads
    }

    /// `roots` with each key of `replacements` swapped for its value.
    pub fn substitute(&mut self, roots: &[Node], replacements: &BTreeMap<Node, Node>) -> Vec<Node> {
        let mut image = replacements.clone();
        for node in self.reachable(roots) {
            if image.contains_key(&node) {
                continue;
            }
            let rebuilt = match self.op(node) {
                Op::Constant(_) | Op::Input(_) => node,
                Op::Unary(op, a) => self.unary(op, image[&a]),
                Op::Binary(op, a, b) => self.binary(op, image[&a], image[&b]),
                Op::Select(a, b, c) => self.select(image[&a], image[&b], image[&c]),
            };
            image.insert(node, rebuilt);
        }
        roots.iter().map(|root| image[root]).collect()
    }

    /// A graph of only what `roots` need, and the roots in it.
    pub fn extract(&self, roots: &[Node]) -> (Graph, Vec<Node>) {
        let mut part = Graph::default();
        let mut image = BTreeMap::new();
        for node in self.reachable(roots) {
            let op = match self.op(node) {
                leaf @ (Op::Constant(_) | Op::Input(_)) => leaf,
                Op::Unary(op, a) => Op::Unary(op, image[&a]),
                Op::Binary(op, a, b) => Op::Binary(op, image[&a], image[&b]),
                Op::Select(a, b, c) => Op::Select(image[&a], image[&b], image[&c]),
            };
            image.insert(node, part.intern(op));
        }
        (part, roots.iter().map(|root| image[root]).collect())
    }

    /// By [`Node::index`].
    pub(crate) fn ops(&self) -> &[Op] {
        &self.ops
    }

    /// The node of an operation, if the graph has one.
    pub(crate) fn find(&self, op: Op) -> Option<Node> {
        self.known.get(&op).copied()
    }

    pub(crate) fn intern(&mut self, op: Op) -> Node {
        *self.known.entry(op).or_insert_with(|| {
            self.ops.push(op);
            Node(self.ops.len() as u32 - 1)
        })
    }
}
