//! Picks the instruction for a node, taking in operands that nothing else reads.

use super::Code;
use crate::graph::{Binary, Graph, Node, Op, Unary};

/// The code and operands that compute `node`, or `None` for a constant or an input.
pub(super) fn select_code(
    graph: &Graph,
    node: Node,
    can_absorb: impl Fn(Node) -> bool,
) -> Option<(Code, Vec<Node>)> {
    Some(match graph.op(node) {
        Op::Constant(_) | Op::Input(_) => return None,
        Op::Unary(Unary::Neg, a) => (Code::Neg, vec![a]),
        Op::Unary(op, a) => (Code::Unary(op), vec![a]),
        Op::Select(a, b, c) => (Code::Select, vec![a, b, c]),
        Op::Binary(op, left, right) => {
            let parts = |operand| match graph.op(operand) {
                Op::Binary(inner, a, b) if can_absorb(operand) => Some((inner, a, b)),
                _ => None,
            };
            let (left_parts, right_parts) = (parts(left), parts(right));
            let both = left_parts.zip(right_parts).and_then(|((first, a, b), (second, c, d))| {
                Some((absorbing_both(op, first, second)?, vec![a, b, c, d]))
            });
            both.or_else(|| {
                left_parts.and_then(|(inner, a, b)| Some((absorbing_left(op, inner)?, vec![a, b, right])))
            })
            .or_else(|| {
                right_parts.and_then(|(inner, a, b)| Some((absorbing_right(op, inner)?, vec![a, b, left])))
            })
            .unwrap_or_else(|| (plain(op), vec![left, right]))
        }
    })
}

fn plain(op: Binary) -> Code {
    match op {
        Binary::Add => Code::Add,
        Binary::Sub => Code::Sub,
        Binary::Mul => Code::Mul,
        Binary::Div => Code::Div,
        Binary::MulOrZero => Code::Guarded,
        _ => Code::Binary(op),
    }
}

fn absorbing_both(outer: Binary, left: Binary, right: Binary) -> Option<Code> {
    use Binary::{Add, Mul, MulOrZero, Sub};
    match (outer, left, right) {
        (Add, Mul, Mul) => Some(Code::ProductSum),
        (Sub, Mul, Mul) => Some(Code::ProductDifference),
        (Add, MulOrZero, MulOrZero) => Some(Code::GuardedSum),
        (Sub, MulOrZero, MulOrZero) => Some(Code::GuardedDifference),
        _ => None,
    }
}

fn absorbing_left(outer: Binary, inner: Binary) -> Option<Code> {
    use Binary::{Add, Div, Mul, MulOrZero, Sub};
    match (outer, inner) {
        (Add, Mul) => Some(Code::ProductPlus),
        (Sub, Mul) => Some(Code::ProductMinus),
        (Mul, Mul) => Some(Code::ProductTimes),
        (Div, Mul) => Some(Code::ProductOver),
        (Mul, Add) => Some(Code::SumTimes),
        (Mul, Sub) => Some(Code::DifferenceTimes),
        (Add, Add) => Some(Code::SumPlus),
        (Add, MulOrZero) => Some(Code::GuardedPlus),
        (Sub, MulOrZero) => Some(Code::GuardedMinus),
        _ => None,
    }
}

fn absorbing_right(outer: Binary, inner: Binary) -> Option<Code> {
    use Binary::{Add, Mul, MulOrZero, Sub};
    match (outer, inner) {
        (Add | Mul, _) => absorbing_left(outer, inner),
        (Sub, Mul) => Some(Code::MinusProduct),
        (Sub, MulOrZero) => Some(Code::MinusGuarded),
        _ => None,
    }
}
