//! Exact derivatives, as new nodes of the same graph.
//!
//! Where a slope can be infinite, the factor that can vanish beside it comes first in a
//! [`Binary::MulOrZero`]: a Hill function at a dose of zero has derivatives of zero, not NaN.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_2_SQRT_PI, LOG10_E};

use crate::Binary::{Add, Div, Less, Mul, MulOrZero, Pow, Sub};
use crate::graph::{Binary, Graph, Input, Node, Op, Unary};

impl Graph {
    /// The derivative of each root along one direction: `direction` gives the rate of each input
    /// that moves. A root that does not move gives the constant zero.
    pub fn tangents(&mut self, roots: &[Node], direction: &[(Input, Node)]) -> Vec<Node> {
        let rates = self.rates_of(&self.reachable(roots), direction);
        roots.iter().map(|root| rates.get(root).copied().unwrap_or_else(|| self.constant(0.0))).collect()
    }

    /// The rate of each node that moves. `nodes` are ascending, and hold every operand of theirs that moves.
    pub(crate) fn rates_of(&mut self, nodes: &[Node], direction: &[(Input, Node)]) -> BTreeMap<Node, Node> {
        let mut seeds = BTreeMap::new();
        for &(input, rate) in direction {
            if let Some(node) = self.find(Op::Input(input)) {
                seeds.insert(node, rate);
            }
        }
        let mut pass = Pass { graph: self, seeds, rates: BTreeMap::new(), steep: Vec::new() };
        nodes.iter().for_each(|&node| pass.visit(node));
        pass.rates
    }

    pub fn derivatives(&mut self, roots: &[Node], by: Input) -> Vec<Node> {
        let one = self.constant(1.0);
        self.tangents(roots, &[(by, one)])
    }
}

/// `None` is a rate that is zero by structure, which costs no operation.
type Rate = Option<Node>;

struct Pass<'a> {
    graph: &'a mut Graph,
    /// The rates of the inputs that move.
    seeds: BTreeMap<Node, Node>,
    rates: BTreeMap<Node, Node>,
    /// The nodes whose rate can be infinite while their value is finite, ascending.
    steep: Vec<Node>,
}

impl Pass<'_> {
    fn visit(&mut self, node: Node) {
        let op = self.graph.op(node);
        let rate = match op {
            Op::Input(_) => self.seeds.get(&node).copied(),
            Op::Unary(op, a) => self.rate(a).and_then(|rate| self.unary_rate(op, node, a, rate)),
            Op::Binary(op, a, b) if self.rate(a).or(self.rate(b)).is_some() => {
                self.binary_rate(op, node, a, b)
            }
            Op::Select(condition, a, b) if self.rate(a).or(self.rate(b)).is_some() => {
                Some(self.chosen_rate(condition, a, b))
            }
            _ => None,
        };
        let Some(rate) = rate.filter(|&rate| self.graph.as_constant(rate) != Some(0.0)) else { return };
        self.rates.insert(node, rate);
        let has_vertical_tangent = matches!(
            op,
            Op::Unary(Unary::Sqrt | Unary::Asin | Unary::Acos | Unary::Acosh, _) | Op::Binary(Pow, ..)
        );
        if has_vertical_tangent || op.operands().any(|operand| self.is_steep(operand)) {
            self.steep.push(node);
        }
    }

    fn unary_rate(&mut self, op: Unary, value: Node, a: Node, rate: Node) -> Rate {
        let graph = &mut *self.graph;
        let one = graph.constant(1.0);
        // Whether the slope is this factor or its reciprocal.
        let (combine, factor) = match op {
            Unary::Floor => return None,
            Unary::Neg => return Some(graph.unary(Unary::Neg, rate)),
            Unary::Abs => {
                let zero = graph.constant(0.0);
                let (is_negative, negated) = (graph.binary(Less, a, zero), graph.unary(Unary::Neg, rate));
                return Some(graph.select(is_negative, negated, rate));
            }
            // Where these level off, the operand and its rate may be infinite.
            Unary::Exp => return Some(graph.binary(MulOrZero, value, rate)),
            Unary::Expm1 => {
                let slope = graph.unary(Unary::Exp, a);
                return Some(graph.binary(MulOrZero, slope, rate));
            }
            Unary::Erf | Unary::Erfc => {
                let peak = graph.constant(if op == Unary::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI });
                let square = graph.binary(Mul, a, a);
                let exponent = graph.unary(Unary::Neg, square);
                let bell = graph.unary(Unary::Exp, exponent);
                let slope = graph.binary(Mul, peak, bell);
                return Some(graph.binary(MulOrZero, slope, rate));
            }
            Unary::Tanh => {
                let slope = one_less_square(graph, value);
                return Some(graph.binary(MulOrZero, slope, rate));
            }
            Unary::Atan => {
                let divisor = one_plus_square(graph, a);
                let slope = graph.binary(Div, one, divisor);
                return Some(graph.binary(MulOrZero, slope, rate));
            }
            Unary::Sin => (Mul, graph.unary(Unary::Cos, a)),
            Unary::Cos => (Mul, graph.unary(Unary::Sin, a)),
            Unary::Tan => (Mul, one_plus_square(graph, value)),
            Unary::Sinh => (Mul, graph.unary(Unary::Cosh, a)),
            Unary::Cosh => (Mul, graph.unary(Unary::Sinh, a)),
            Unary::LnGamma => (Mul, graph.unary(Unary::Polygamma(0), a)),
            Unary::Polygamma(order) => (Mul, graph.unary(Unary::Polygamma(order + 1), a)),
            Unary::Ln1p => (Div, graph.binary(Add, one, a)),
            Unary::Sqrt => (Div, graph.binary(Add, value, value)),
            Unary::Ln | Unary::Log10 => (Div, a),
            Unary::Asin | Unary::Acos => {
                let radicand = one_less_square(graph, a);
                (Div, graph.unary(Unary::Sqrt, radicand))
            }
            Unary::Asinh => (Div, graph.unary(Unary::Cosh, value)),
            Unary::Acosh => (Div, graph.unary(Unary::Sinh, value)),
            Unary::Atanh => (Div, one_less_square(graph, a)),
        };
        let product = if combine == Div {
            let numerator = graph.constant(if op == Unary::Log10 { LOG10_E } else { 1.0 });
            let slope = graph.binary(Div, numerator, factor);
            graph.binary(MulOrZero, rate, slope)
        } else {
            self.times_rate(factor, a)?
        };
        let falls = matches!(op, Unary::Cos | Unary::Acos);
        Some(if falls { self.graph.unary(Unary::Neg, product) } else { product })
    }

    fn binary_rate(&mut self, op: Binary, value: Node, a: Node, b: Node) -> Rate {
        match op {
            Add => self.sum(self.rate(a), self.rate(b)),
            Sub => self.difference(self.rate(a), self.rate(b)),
            Mul if a == b => {
                let twice = self.graph.binary(Add, a, a);
                self.times_rate(twice, a)
            }
            Mul => {
                let (first, second) = (self.times_rate(b, a), self.times_rate(a, b));
                self.sum(first, second)
            }
            MulOrZero => {
                let first = self.rate(a).map(|rate| self.graph.binary(MulOrZero, rate, b));
                let second = self.vanishing_times_rate(a, b);
                self.sum(first, second)
            }
            Div => {
                let by_divisor = self.vanishing_times_rate(value, b);
                let numerator = self.difference(self.rate(a), by_divisor)?;
                Some(self.graph.binary(Div, numerator, b))
            }
            Pow => self.power_rate(value, a, b),
            Binary::Min | Binary::Max => {
                let (low, high) = if op == Binary::Min { (b, a) } else { (a, b) };
                let takes_second = self.graph.binary(Less, low, high);
                Some(self.chosen_rate(takes_second, b, a))
            }
            Binary::Atan2 => {
                let (first, second) = (self.times_rate(b, a), self.times_rate(a, b));
                let numerator = self.difference(first, second)?;
                let graph = &mut *self.graph;
                let squares = [a, b].map(|side| graph.binary(Mul, side, side));
                let (one, divisor) = (graph.constant(1.0), graph.binary(Add, squares[0], squares[1]));
                let reciprocal = graph.binary(Div, one, divisor);
                Some(graph.binary(MulOrZero, numerator, reciprocal))
            }
            Binary::Mod => {
                // From the remainder itself, since `a / b` can round up to a whole number.
                let graph = &mut *self.graph;
                let (multiple, half) = (graph.binary(Sub, a, value), graph.constant(0.5));
                let nearly_whole = graph.binary(Div, multiple, b);
                let raised = graph.binary(Add, nearly_whole, half);
                let quotient = graph.unary(Unary::Floor, raised);
                let by_divisor = self.times_rate(quotient, b);
                self.difference(self.rate(a), by_divisor)
            }
            Less | Binary::LessEqual | Binary::Equal => None,
        }
    }

    fn power_rate(&mut self, value: Node, base: Node, exponent: Node) -> Rate {
        let by_base = self.rate(base).map(|rate| {
            let one = self.graph.constant(1.0);
            let lowered = self.graph.binary(Sub, exponent, one);
            let power = self.graph.binary(Pow, base, lowered);
            let slope = self.graph.binary(MulOrZero, exponent, power);
            self.graph.binary(MulOrZero, rate, slope)
        });
        let by_exponent = self.rate(exponent).map(|rate| {
            let logarithm = self.graph.unary(Unary::Ln, base);
            let slope = self.graph.binary(MulOrZero, value, logarithm);
            self.graph.binary(MulOrZero, rate, slope)
        });
        self.sum(by_base, by_exponent)
    }

    fn times_rate(&mut self, factor: Node, of: Node) -> Rate {
        let op = if self.is_steep(of) { MulOrZero } else { Mul };
        self.rate(of).map(|rate| self.graph.binary(op, factor, rate))
    }

    /// A rate times a factor that goes to zero as `of` overflows. In the tail of `1 / (1 + exp(u))`
    /// the rate of the exponential overflows before its value does, so the factor goes in first.
    fn vanishing_times_rate(&mut self, factor: Node, of: Node) -> Rate {
        let rate = self.rate(of)?;
        let moving_term = match self.graph.op(of) {
            Op::Binary(Add, fixed, term) | Op::Binary(Add, term, fixed) if self.rate(fixed).is_none() => term,
            _ => of,
        };
        if let Op::Unary(Unary::Exp, exponent) = self.graph.op(moving_term) {
            let scaled = self.graph.binary(MulOrZero, factor, moving_term);
            return self.rate(exponent).map(|rate| self.graph.binary(MulOrZero, scaled, rate));
        }
        Some(self.graph.binary(MulOrZero, factor, rate))
    }

    fn chosen_rate(&mut self, condition: Node, then: Node, otherwise: Node) -> Node {
        let (then, otherwise) = (self.rate_or_zero(then), self.rate_or_zero(otherwise));
        if then == otherwise { then } else { self.graph.select(condition, then, otherwise) }
    }

    fn sum(&mut self, a: Rate, b: Rate) -> Rate {
        a.zip(b).map(|(a, b)| self.graph.binary(Add, a, b)).or(a).or(b)
    }

    fn difference(&mut self, a: Rate, b: Rate) -> Rate {
        let negated = b.map(|b| self.graph.unary(Unary::Neg, b));
        self.sum(a, negated)
    }

    fn is_steep(&self, node: Node) -> bool {
        self.steep.binary_search(&node).is_ok()
    }

    fn rate(&self, node: Node) -> Rate {
        self.rates.get(&node).copied()
    }

    fn rate_or_zero(&mut self, node: Node) -> Node {
        self.rate(node).unwrap_or_else(|| self.graph.constant(0.0))
    }
}

fn one_plus_square(graph: &mut Graph, x: Node) -> Node {
    let (one, square) = (graph.constant(1.0), graph.binary(Mul, x, x));
    graph.binary(Add, one, square)
}

/// As a product, which keeps its digits near one.
fn one_less_square(graph: &mut Graph, x: Node) -> Node {
    let one = graph.constant(1.0);
    let (below, above) = (graph.binary(Sub, one, x), graph.binary(Add, one, x));
    graph.binary(Mul, below, above)
}
