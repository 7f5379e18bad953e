//! Bounds on every node of a graph over a stretch of time.
//!
//! Nothing is rounded outwards: rounding keeps order, so these bound the values as computed.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::graph::{Binary, Graph, Input, Node, Op, Unary};
use crate::math;

/// Both ends are NaN where the value is NaN throughout.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub low: f64,
    pub high: f64,
    /// There may be a pole, a jump or the edge of a domain inside, and the ends then say nothing.
    pub may_break: bool,
}

const BROKEN: Interval = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY, may_break: true };

impl Interval {
    pub(super) fn new(low: f64, high: f64) -> Interval {
        Interval { low, high, may_break: false }
    }

    fn point(value: f64) -> Interval {
        Interval::new(value, value)
    }

    /// The least interval that holds some values.
    fn around(values: &[f64]) -> Interval {
        match values.iter().filter(|value| value.is_nan()).count() {
            0 => values.iter().fold(Interval::point(values[0]), |hull, &value| {
                Interval::new(hull.low.min(value), hull.high.max(value))
            }),
            undefined if undefined == values.len() => Interval::point(f64::NAN),
            _ => BROKEN,
        }
    }

    fn is_undefined(self) -> bool {
        self.low.is_nan()
    }

    fn is_point(self) -> bool {
        self.low == self.high
    }

    fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    fn holds_phase(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= ((self.high - phase) / period).floor()
    }

    /// Under a function that is monotonic on each side of zero.
    fn through_zero(self, function: impl Fn(f64) -> f64) -> Interval {
        Interval::around(&[self.low, self.high, self.low.max(0.0).min(self.high)].map(function))
    }
}

/// Fills `bounds` by node index. `input` gives every input but time.
pub(super) fn enclose(
    graph: &Graph,
    time: Interval,
    input: &dyn Fn(Input) -> f64,
    bounds: &mut Vec<Interval>,
) {
    bounds.clear();
    for &op in graph.ops() {
        let of = |node: Node| bounds[node.index()];
        let bound = match op {
            Op::Constant(bits) => Interval::point(f64::from_bits(bits)),
            Op::Input(Input::Time) => time,
            Op::Input(other) => Interval::point(input(other)),
            Op::Unary(op, a) => unary(op, of(a)),
            Op::Binary(op @ (Binary::Mul | Binary::Sub), a, b) if a == b && !of(a).may_break => {
                of(a).through_zero(|x| math::binary(op, x, x))
            }
            Op::Binary(op, a, b) => binary(op, of(a), of(b)),
            Op::Select(a, b, c) => select(of(a), of(b), of(c)),
        };
        bounds.push(bound);
    }
}

fn unary(op: Unary, x: Interval) -> Interval {
    let function = |x| math::unary(op, x);
    match op {
        _ if x.may_break => BROKEN,
        _ if x.is_point() || x.is_undefined() => Interval::point(function(x.low)),
        Unary::Sin | Unary::Cos => {
            let crest = if op == Unary::Sin { FRAC_PI_2 } else { 0.0 };
            let first = function(x.low);
            let extreme = |phase, value| if x.holds_phase(phase, TAU) { value } else { first };
            Interval::around(&[first, function(x.high), extreme(crest, 1.0), extreme(crest + PI, -1.0)])
        }
        Unary::Tan if x.holds_phase(FRAC_PI_2, PI) || function(x.low) > function(x.high) => BROKEN,
        Unary::LnGamma => between_poles(x, op, Unary::Polygamma(0)),
        Unary::Polygamma(order) => between_poles(x, op, Unary::Polygamma(order + 1)),
        _ => x.through_zero(function),
    }
}

/// Between two poles, the log of the gamma function and each of its derivatives is monotonic or convex.
fn between_poles(x: Interval, function: Unary, derivative: Unary) -> Interval {
    if x.low.ceil() <= x.high.min(0.0) {
        return BROKEN;
    }
    let [first, last] = [x.low, x.high].map(|x| math::unary(function, x));
    let slopes = [x.low, x.high].map(|x| math::unary(derivative, x));
    let turns = slopes[0] < 0.0 && slopes[1] > 0.0;
    // A convex function stays above its tangent.
    Interval::around(&[first, last, if turns { first + slopes[0] * (x.high - x.low) } else { first }])
}

fn binary(op: Binary, a: Interval, b: Interval) -> Interval {
    let function = |a, b| math::binary(op, a, b);
    let corners = |a: Interval| {
        let [first, second] = [a.low, a.high];
        Interval::around(&[
            function(first, b.low),
            function(first, b.high),
            function(second, b.low),
            function(second, b.high),
        ])
    };
    match op {
        Binary::MulOrZero if a.is_point() && a.low == 0.0 => a,
        Binary::MulOrZero if a.holds(0.0) && b.is_undefined() => BROKEN,
        _ if a.is_undefined() || b.is_undefined() => Interval::point(f64::NAN),
        _ if a.may_break || b.may_break => BROKEN,
        _ if a.is_point() && b.is_point() => Interval::point(function(a.low, b.low)),
        Binary::Mod => BROKEN,
        Binary::Div if b.holds(0.0) && (a.holds(0.0) || !b.is_point()) => BROKEN,
        Binary::Pow if b.is_point() && b.low < 0.0 && a.holds(0.0) => BROKEN,
        Binary::Pow if b.is_point() => a.through_zero(|base| function(base, b.low)),
        // Under a moving exponent, a negative base has a power only at instants.
        Binary::Pow if a.high < 0.0 => Interval::point(f64::NAN),
        Binary::Pow if a.low < 0.0 || (a.low == 0.0 && b.low <= 0.0 && !a.is_point()) => BROKEN,
        Binary::Atan2 if a.holds(0.0) && b.low <= 0.0 && (b.high >= 0.0 || !a.is_point()) => BROKEN,
        Binary::Equal if a.low <= b.high && b.low <= a.high => Interval::new(0.0, 1.0),
        _ => corners(a),
    }
}

fn select(condition: Interval, then: Interval, otherwise: Interval) -> Interval {
    if condition.may_break || condition.is_undefined() {
        condition
    } else if !condition.holds(0.0) {
        then
    } else if condition.is_point() {
        otherwise
    } else if then.may_break || otherwise.may_break {
        BROKEN
    } else {
        Interval::around(&[then.low, then.high, otherwise.low, otherwise.high])
    }
}
