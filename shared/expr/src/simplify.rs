//! Building operations, with the simplifications that keep every value (the sign of a zero aside).
//!
//! `x * 0` and `x - x` stay as written: folding them would hide a NaN, and that `x` is used.

use crate::graph::{Binary, Graph, Node, Op, Unary};
use crate::math;

/// Repeated multiplication loses about half a unit in the last place per factor.
const GREATEST_MULTIPLIED_POWER: f64 = 8.0;

impl Graph {
    pub fn unary(&mut self, op: Unary, a: Node) -> Node {
        match (op, self.op(a)) {
            (_, Op::Constant(bits)) => self.constant(math::unary(op, f64::from_bits(bits))),
            (Unary::Neg, Op::Unary(Unary::Neg, inner)) => inner,
            _ => self.intern(Op::Unary(op, a)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Node, b: Node) -> Node {
        use Binary::{Add, Div, Equal, Mul, MulOrZero, Pow, Sub};
        match (op, self.as_constant(a), self.as_constant(b)) {
            // Ahead of folding, so that a constant base gives the bits that a variable one does.
            (Pow, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Pow, _, Some(n)) if n == n.floor() && (1.0..=GREATEST_MULTIPLIED_POWER).contains(&n.abs()) => {
                self.whole_power(a, n as i32)
            }
            (_, Some(x), Some(y)) => self.constant(math::binary(op, x, y)),
            (Add | Sub, _, Some(0.0)) | (Mul | Div, _, Some(1.0)) => a,
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) => b,
            (Mul | Div, _, Some(-1.0)) => self.unary(Unary::Neg, a),
            (Mul, Some(-1.0), _) => self.unary(Unary::Neg, b),
            (Div, _, Some(divisor)) if has_exact_reciprocal(divisor) => {
                let reciprocal = self.constant(1.0 / divisor);
                self.binary(Mul, a, reciprocal)
            }
            (MulOrZero, Some(0.0), _) => self.constant(0.0),
            (MulOrZero, Some(_), _) => self.binary(Mul, a, b),
            (MulOrZero, _, Some(factor)) if factor.is_finite() => self.binary(Mul, a, b),
            _ => match (op, self.op(a), self.op(b)) {
                (Add, _, Op::Unary(Unary::Neg, b)) => self.binary(Sub, a, b),
                (Add, Op::Unary(Unary::Neg, a), _) => self.binary(Sub, b, a),
                (Sub, _, Op::Unary(Unary::Neg, b)) => self.binary(Add, a, b),
                (Mul | Div, Op::Unary(Unary::Neg, a), Op::Unary(Unary::Neg, b)) => self.binary(op, a, b),
                (Add | Mul | Equal, ..) => self.intern(Op::Binary(op, a.min(b), a.max(b))),
                _ => self.intern(Op::Binary(op, a, b)),
            },
        }
    }

    pub fn select(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        match self.as_constant(condition) {
            Some(0.0) => otherwise,
            Some(value) if value.is_nan() => condition,
            Some(_) => then,
            None => self.intern(Op::Select(condition, then, otherwise)),
        }
    }

    fn whole_power(&mut self, base: Node, exponent: i32) -> Node {
        match exponent {
            ..=-1 => {
                let (one, power) = (self.constant(1.0), self.whole_power(base, -exponent));
                self.binary(Binary::Div, one, power)
            }
            1 => base,
            _ => {
                let half = self.whole_power(base, exponent / 2);
                let square = self.binary(Binary::Mul, half, half);
                if exponent % 2 == 0 { square } else { self.binary(Binary::Mul, square, base) }
            }
        }
    }
}

fn has_exact_reciprocal(value: f64) -> bool {
    value.is_normal() && value.to_bits() << 12 == 0
}
