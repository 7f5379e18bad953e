//! The operators and built-in functions, and the nodes that each becomes.

use std::f64::consts::LN_2;

use crate::graph::{Binary, Graph, Node, Op, Unary};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operation {
    Unary(Unary),
    Binary(Binary),
    /// With its operands exchanged: `a > b` is `b < a`.
    Swapped(Binary),
    NotEqual,
    And,
    Or,
    Not,
    If,
    Ceil,
    Round,
    Sign,
    Log2,
}

const TABLE: &[(&str, Operation)] = &[
    ("if", Operation::If),
    ("exp", Operation::Unary(Unary::Exp)),
    ("log", Operation::Unary(Unary::Ln)),
    ("ln", Operation::Unary(Unary::Ln)),
    ("log10", Operation::Unary(Unary::Log10)),
    ("log2", Operation::Log2),
    ("sqrt", Operation::Unary(Unary::Sqrt)),
    ("pow", Operation::Binary(Binary::Pow)),
    ("abs", Operation::Unary(Unary::Abs)),
    ("sign", Operation::Sign),
    ("min", Operation::Binary(Binary::Min)),
    ("max", Operation::Binary(Binary::Max)),
    ("floor", Operation::Unary(Unary::Floor)),
    ("ceil", Operation::Ceil),
    ("round", Operation::Round),
    ("mod", Operation::Binary(Binary::Mod)),
    ("sin", Operation::Unary(Unary::Sin)),
    ("cos", Operation::Unary(Unary::Cos)),
    ("tan", Operation::Unary(Unary::Tan)),
    ("asin", Operation::Unary(Unary::Asin)),
    ("acos", Operation::Unary(Unary::Acos)),
    ("atan", Operation::Unary(Unary::Atan)),
    ("atan2", Operation::Binary(Binary::Atan2)),
    ("arcsin", Operation::Unary(Unary::Asin)),
    ("arccos", Operation::Unary(Unary::Acos)),
    ("arctan", Operation::Unary(Unary::Atan)),
    ("arctan2", Operation::Binary(Binary::Atan2)),
    ("sinh", Operation::Unary(Unary::Sinh)),
    ("cosh", Operation::Unary(Unary::Cosh)),
    ("tanh", Operation::Unary(Unary::Tanh)),
    ("asinh", Operation::Unary(Unary::Asinh)),
    ("acosh", Operation::Unary(Unary::Acosh)),
    ("atanh", Operation::Unary(Unary::Atanh)),
    ("arcsinh", Operation::Unary(Unary::Asinh)),
    ("arccosh", Operation::Unary(Unary::Acosh)),
    ("arctanh", Operation::Unary(Unary::Atanh)),
    ("log1p", Operation::Unary(Unary::Ln1p)),
    ("expm1", Operation::Unary(Unary::Expm1)),
    ("erf", Operation::Unary(Unary::Erf)),
    ("erfc", Operation::Unary(Unary::Erfc)),
    ("lgamma", Operation::Unary(Unary::LnGamma)),
];

/// The names of the built-in functions.
pub const FUNCTIONS: &[&str] = &{
    let mut names = [""; TABLE.len()];
    let mut index = 0;
    while index < names.len() {
        names[index] = TABLE[index].0;
        index += 1;
    }
    names
};

pub(super) fn nearest_function(name: &str, offered: &[&'static str]) -> Option<&'static str> {
    let name = name.to_lowercase();
    let allowed = name.chars().count().div_ceil(3);
    let distances = offered.iter().map(|&known| (strsim::osa_distance(&name, known), known));
    distances
        .filter(|&(distance, known)| distance <= allowed && name.len().min(known.len()) > distance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, known)| known)
}

impl Operation {
    pub(super) fn named(name: &str) -> Option<Operation> {
        TABLE.iter().find(|(known, _)| *known == name).map(|&(_, operation)| operation)
    }

    pub(super) fn operand_count(self) -> usize {
        match self {
            Self::Unary(_) | Self::Not | Self::Ceil | Self::Round | Self::Sign | Self::Log2 => 1,
            Self::Binary(_) | Self::Swapped(_) | Self::NotEqual | Self::And | Self::Or => 2,
            Self::If => 3,
        }
    }

    pub(super) fn lower(self, graph: &mut Graph, operands: &[Node]) -> Node {
        let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
        let a = operands[0];
        match self {
            Self::Unary(op) => graph.unary(op, a),
            Self::Binary(op) => graph.binary(op, a, operands[1]),
            Self::Swapped(op) => graph.binary(op, operands[1], a),
            Self::Not => graph.binary(Binary::Equal, a, zero),
            Self::NotEqual => {
                let equal = graph.binary(Binary::Equal, a, operands[1]);
                graph.select(equal, zero, one)
            }
            // As selections, so that `x > 0 and log(x) < 1` is false, not NaN, for a negative x.
            Self::And | Self::Or => {
                let (first, second) = (graph.truth(a), graph.truth(operands[1]));
                let (then, otherwise) = if self == Self::And { (second, zero) } else { (one, second) };
                graph.select(first, then, otherwise)
            }
            Self::If => {
                let condition = graph.truth(a);
                graph.select(condition, operands[1], operands[2])
            }
            Self::Ceil => {
                let negated = graph.unary(Unary::Neg, a);
                let floor = graph.unary(Unary::Floor, negated);
                graph.binary(Binary::Sub, zero, floor)
            }
            // By a comparison and a `floor`, which the search for switches knows. Adding a whole half
            // would round the number just below it up to one.
            Self::Round => {
                let (is_negative, negated) =
                    (graph.binary(Binary::Less, a, zero), graph.unary(Unary::Neg, a));
                let (size, half) =
                    (graph.select(is_negative, negated, a), graph.constant(0.5_f64.next_down()));
                let raised = graph.binary(Binary::Add, size, half);
                let whole = graph.unary(Unary::Floor, raised);
                let negative = graph.binary(Binary::Sub, zero, whole);
                graph.select(is_negative, negative, whole)
            }
            Self::Sign => {
                let above = graph.binary(Binary::Less, zero, a);
                let below = graph.binary(Binary::Less, a, zero);
                graph.binary(Binary::Sub, above, below)
            }
            Self::Log2 => {
                let (natural, ln_2) = (graph.unary(Unary::Ln, a), graph.constant(LN_2));
                graph.binary(Binary::Div, natural, ln_2)
            }
        }
    }
}

impl Graph {
    /// 1 or 0, through a comparison, which is what the search for switches looks for.
    pub fn truth(&mut self, value: Node) -> Node {
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        if is_truth(self, value, 4) {
            return value;
        }
        let is_zero = self.binary(Binary::Equal, value, zero);
        self.select(is_zero, zero, one)
    }
}

fn is_truth(graph: &Graph, node: Node, depth: u32) -> bool {
    match graph.op(node) {
        Op::Binary(Binary::Less | Binary::LessEqual | Binary::Equal, ..) => true,
        Op::Select(_, a, b) => depth > 0 && is_truth(graph, a, depth - 1) && is_truth(graph, b, depth - 1),
        _ => matches!(graph.as_constant(node), Some(0.0 | 1.0)),
    }
}
