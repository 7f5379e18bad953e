//! One condition, as a step function of a gap that is continuous while the conditions in it are held.

use std::collections::BTreeMap;

use crate::evaluate::Excerpt;
use crate::graph::{Binary, Graph, Input, Node, Op, Unary};

/// Where a condition changes, as its gap moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threshold {
    BelowZero,
    AtMostZero,
    Zero,
    WholeNumbers,
}

impl Threshold {
    pub fn of(op: Op) -> Option<Threshold> {
        match op {
            Op::Binary(Binary::Less, ..) => Some(Threshold::BelowZero),
            Op::Binary(Binary::LessEqual, ..) => Some(Threshold::AtMostZero),
            Op::Binary(Binary::Equal, ..) => Some(Threshold::Zero),
            Op::Unary(Unary::Floor, _) => Some(Threshold::WholeNumbers),
            _ => None,
        }
    }

    /// Which step a gap is on, or `None` for NaN. Two gaps on one step have no other step between them.
    pub fn step(self, gap: f64) -> Option<f64> {
        (!gap.is_nan()).then(|| match self {
            Threshold::BelowZero => f64::from(gap >= 0.0),
            Threshold::AtMostZero => f64::from(gap > 0.0),
            Threshold::Zero => f64::from(gap > 0.0) - f64::from(gap < 0.0),
            Threshold::WholeNumbers => gap.floor(),
        })
    }

    /// The least and the greatest gap on a step.
    pub fn gaps_on(self, step: f64) -> [f64; 2] {
        let (below, above) = (0.0_f64.next_down(), 0.0_f64.next_up());
        match (self, step) {
            (Threshold::WholeNumbers, _) => [step, (step + 1.0).next_down()],
            (Threshold::BelowZero, 0.0) | (Threshold::Zero, -1.0) => [f64::NEG_INFINITY, below],
            (Threshold::BelowZero, _) => [0.0, f64::INFINITY],
            (Threshold::AtMostZero, 0.0) => [f64::NEG_INFINITY, 0.0],
            (Threshold::Zero, 0.0) => [0.0; 2],
            (Threshold::AtMostZero | Threshold::Zero, _) => [above, f64::INFINITY],
        }
    }

    /// The condition's own value on a step.
    pub fn value_on(self, step: f64) -> f64 {
        if self == Threshold::WholeNumbers { step } else { f64::from(step == 0.0) }
    }

    /// The first threshold that a gap meets on its way from one value to another.
    pub(super) fn next_level(self, from: f64, to: f64) -> f64 {
        if self == Threshold::WholeNumbers { from.floor() + f64::from(to > from) } else { 0.0 }
    }

    /// Equal for two gaps exactly where the condition's value is.
    pub(super) fn outcome(self, gap: f64) -> Option<f64> {
        self.step(gap).map(|step| if self == Threshold::Zero { step.abs() } else { step })
    }
}

impl Graph {
    /// What a comparison or a `floor` is a step function of.
    pub fn gap_of(&mut self, condition: Node) -> Node {
        match self.op(condition) {
            Op::Binary(_, left, right) => self.binary(Binary::Sub, left, right),
            floor => floor.operands().next().expect("a floor has an operand"),
        }
    }

    /// `root` with each `abs`, `min` and `max` written as a choice, so that it is smooth between its conditions' changes.
    pub fn with_corners_as_conditions(&mut self, root: Node) -> Node {
        let mut choices = BTreeMap::new();
        for node in self.reachable(&[root]) {
            let (sides, is_least) = match self.op(node) {
                Op::Unary(Unary::Abs, a) => ([a, self.unary(Unary::Neg, a)], false),
                Op::Binary(op @ (Binary::Min | Binary::Max), a, b) => ([a, b], op == Binary::Min),
                _ => continue,
            };
            let sides = self.substitute(&sides, &choices);
            let is_first_less = self.binary(Binary::Less, sides[0], sides[1]);
            let [then, otherwise] = [!is_least, is_least].map(|second| sides[usize::from(second)]);
            choices.insert(node, self.select(is_first_less, then, otherwise));
        }
        self.substitute(&[root], &choices)[0]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Switch {
    pub threshold: Threshold,
    /// The indices of the switches nested in this one, at any depth.
    pub inner: Vec<usize>,
    pub is_affine: bool,
    pub gap: Excerpt,
    /// The gap, then its rate of change in time.
    pub gap_and_slope: Excerpt,
    pub parameters: Vec<u32>,
    /// How fast a crossing moves with each of `parameters`.
    pub speeds: Excerpt,
}

impl Switch {
    /// One for each of `nodes`, which ascend. They are held as the `Input::HeldSwitch`es from `first_place` on.
    pub(super) fn all(graph: &Graph, nodes: &[Node], first_place: u32) -> Vec<Switch> {
        // The stand-ins for held values are of no use to the caller's graph.
        let (mut own, nodes) = graph.extract(nodes);
        nodes.iter().map(|&node| Switch::new(&mut own, node, &nodes, first_place)).collect()
    }

    fn new(graph: &mut Graph, node: Node, all: &[Node], first_place: u32) -> Switch {
        let threshold = Threshold::of(graph.op(node)).expect("only conditions become switches");
        let gap = graph.gap_of(node);
        let (mut inner, mut held) = (Vec::new(), BTreeMap::new());
        for node in graph.reachable(&[gap]) {
            if let Ok(index) = all.binary_search(&node) {
                inner.push(index);
                held.insert(node, graph.input(Input::HeldSwitch(first_place + index as u32)));
            }
        }
        let gap = graph.substitute(&[gap], &held)[0];
        let slope = graph.derivatives(&[gap], Input::Time)[0];

        let (mut parameters, mut speeds) = (Vec::new(), Vec::new());
        for input in graph.inputs_of(&[gap]) {
            if let Input::Parameter(index) = input {
                let rate = graph.derivatives(&[gap], input)[0];
                let ratio = graph.binary(Binary::Div, rate, slope);
                parameters.push(index);
                speeds.push(graph.unary(Unary::Neg, ratio));
            }
        }
        Switch {
            threshold,
            inner,
            is_affine: !graph.inputs_of(&[slope]).contains(&Input::Time),
            gap: Excerpt::new(graph, &[gap]),
            gap_and_slope: Excerpt::new(graph, &[gap, slope]),
            parameters,
            speeds: Excerpt::new(graph, &speeds),
        }
    }

    pub(super) fn gap_and_slope(&self, input: &dyn Fn(Input) -> f64, scratch: &mut Vec<f64>) -> [f64; 2] {
        let mut values = self.gap_and_slope.evaluate(input, scratch);
        std::array::from_fn(|_| values.next().expect("there are two roots"))
    }

    /// To first order. Infinite or NaN where no change is in sight.
    pub(super) fn time_to_threshold(&self, input: &dyn Fn(Input) -> f64, scratch: &mut Vec<f64>) -> f64 {
        let [gap, slope] = self.gap_and_slope(input, scratch);
        match self.threshold {
            _ if !slope.is_finite() => f64::INFINITY,
            Threshold::Zero if self.is_affine => f64::INFINITY,
            Threshold::WholeNumbers => ((gap - gap.round()) / slope).abs(),
            _ => (gap / slope).abs(),
        }
    }
}
