//! Rates with a slot in place of each parameter and setting. Conditions of one shape share their tapes and lanes,
//! whatever fills the slots.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use sinodal_expr::tape::InstructionSet;
use sinodal_expr::{Binary, Graph, Input, Node, Op};

use super::steady::{Balance, LAST_SPAN};
use crate::definition::{Dynamics, SolverOptions};
use crate::events::{Events, add_hidden_states};
use crate::ode::{Breakpoints, Ode, TangentEquations};

/// Derivatives only steer a fit, so their tolerances are this much wider than the values', up to a limit.
const LOOSENING: f64 = 100.0;
const LOOSEST_RTOL: f64 = 1e-4;

/// Its ODEs' parameters, here called arguments, are the slots, the initial states and the time of those states.
pub(super) struct Shape {
    graph: Graph,
    pub(super) start: f64,
    rates: Vec<Node>,
    events: Events,
    pub(super) slot_count: usize,
    /// For each slot, whether some condition fills it with a parameter.
    pub(super) is_moving: Vec<bool>,
    /// The last time at which any condition is read.
    pub(super) end: f64,
    options: SolverOptions,
    instructions: InstructionSet,
    timed: OnceLock<Integrator>,
    rough: OnceLock<Integrator>,
    settling: OnceLock<Integrator>,
    balance: OnceLock<Balance>,
}

pub(super) struct Integrator {
    pub(super) ode: Ode,
    /// How many times wider its tangents' tolerances are than its own.
    pub(super) loosening: f64,
    moving_arguments: Vec<usize>,
    tangents: OnceLock<TangentEquations>,
}

impl Integrator {
    pub(super) fn tangents(&self) -> &TangentEquations {
        self.tangents.get_or_init(|| TangentEquations::new(&self.ode, self.moving_arguments.clone()))
    }
}

impl Shape {
    /// `rates` and `events` are from [`with_slots`].
    pub(super) fn new(
        graph: &Graph,
        (start, rates, events): (f64, &[Node], Events),
        slot_count: usize,
        options: SolverOptions,
        instructions: InstructionSet,
    ) -> Shape {
        let (graph, mut nodes) = graph.extract(&[rates, &events.nodes()].concat());
        Shape {
            graph,
            start,
            events: events.with_nodes(&nodes.split_off(rates.len())),
            rates: nodes,
            slot_count,
            is_moving: vec![false; slot_count],
            end: start,
            options,
            instructions,
            timed: OnceLock::new(),
            rough: OnceLock::new(),
            settling: OnceLock::new(),
            balance: OnceLock::new(),
        }
    }

    pub(super) fn state_count(&self) -> usize {
        self.rates.len()
    }

    /// Whether an event could yet end what looks like rest.
    pub(super) fn has_tests(&self) -> bool {
        self.events.list.iter().any(|event| event.when().is_some())
    }

    pub(super) fn moving_slots(&self) -> impl Iterator<Item = usize> {
        (0..self.slot_count).filter(|&slot| self.is_moving[slot])
    }

    /// From its start.
    pub(super) fn timed(&self) -> &Integrator {
        self.timed.get_or_init(|| {
            self.integrator(
                self.graph.clone(),
                (self.rates.clone(), self.events.clone()),
                [self.start, self.end],
                self.options,
                1.0,
            )
        })
    }

    /// The same for the path that tangents follow, which need be no more exact than they are.
    pub(super) fn rough(&self) -> &Integrator {
        self.rough.get_or_init(|| {
            let (SolverOptions { rtol, atol, .. }, loosening) = (self.options, self.loosening());
            // The default follows a state far below its usual size for the sake of logarithms, which a slope can spare.
            let floor = if self.options.atol_follows_states { loosening } else { 1.0 };
            let options =
                SolverOptions { rtol: loosening * rtol, atol: floor * loosening * atol, ..self.options };
            self.integrator(
                self.graph.clone(),
                (self.rates.clone(), self.events.clone()),
                [self.start, self.end],
                options,
                1.0,
            )
        })
    }

    /// From any time, which its own times are counted from.
    pub(super) fn settling(&self) -> &Integrator {
        self.settling.get_or_init(|| {
            let mut graph = self.graph.clone();
            let elapsed = graph.input(Input::Time);
            let origin = graph.input(Input::Parameter((self.slot_count + self.rates.len()) as u32));
            let time = graph.binary(Binary::Add, origin, elapsed);
            let (later, mut events) = (BTreeMap::from([(elapsed, time)]), self.events.clone());
            events.list.retain(|event| event.when().is_some());
            let [rates, nodes] = [&self.rates, &events.nodes()].map(|nodes| graph.substitute(nodes, &later));
            self.integrator(
                graph,
                (rates, events.with_nodes(&nodes)),
                [0.0, 2.0 * LAST_SPAN],
                SolverOptions { max_step: f64::INFINITY, ..self.options },
                self.loosening(),
            )
        })
    }

    pub(super) fn balance(&self) -> &Balance {
        let build = || Balance::new(self.graph.clone(), &self.rates, &Vec::from_iter(self.moving_slots()));
        self.balance.get_or_init(build)
    }

    fn loosening(&self) -> f64 {
        (LOOSEST_RTOL / self.options.rtol).clamp(1.0, LOOSENING)
    }

    fn integrator(
        &self,
        mut graph: Graph,
        (update, events): (Vec<Node>, Events),
        [start, end]: [f64; 2],
        options: SolverOptions,
        loosening: f64,
    ) -> Integrator {
        let states = self.slot_count..self.slot_count + update.len();
        let initial = states.clone().map(|index| graph.input(Input::Parameter(index as u32))).collect();
        let mut dynamics = Dynamics { start, initial, update, times: vec![end], signals: Vec::new(), events };
        add_hidden_states(&mut graph, &mut dynamics, &mut Vec::new(), false);
        let breakpoints = Arc::new(Breakpoints::find(&mut graph, &mut dynamics, &options));
        Integrator {
            loosening,
            ode: Ode::new(graph, dynamics, &[], options, breakpoints, 0..0, self.instructions),
            moving_arguments: self.moving_slots().chain(states).collect(),
            tangents: OnceLock::new(),
        }
    }
}

/// The rates, or any expressions, over numbered slots, and what each slot stands for. Rates that differ only in that give the same nodes.
pub(super) fn with_slots(graph: &mut Graph, rates: &[Node]) -> (Vec<Node>, Vec<Input>) {
    let outlines = outlines(graph, rates);
    let (mut slots, mut replacements) = (Vec::new(), BTreeMap::new());
    let mut is_seen = vec![false; graph.node_count()];
    let mut pending: Vec<Node> = rates.iter().rev().copied().collect();
    while let Some(node) = pending.pop() {
        if std::mem::replace(&mut is_seen[node.index()], true) {
            continue;
        }
        match in_outline_order(graph.op(node), &outlines) {
            Op::Input(input @ (Input::Parameter(_) | Input::Setting(_))) => {
                replacements.insert(node, graph.input(Input::Parameter(slots.len() as u32)));
                slots.push(input);
            }
            op => pending.extend(op.operands()),
        }
    }
    (graph.substitute(rates, &replacements), slots)
}

/// By [`Node::index`], a hash of each node that is blind to which parameter or setting stands where.
/// A collision only keeps two conditions from sharing a shape.
fn outlines(graph: &Graph, roots: &[Node]) -> Vec<u64> {
    let mix = |hash: u64, part: u64| (hash.rotate_left(23) ^ part).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mut outlines = vec![0; graph.node_count()];
    for node in graph.reachable(roots) {
        let op = in_outline_order(graph.op(node), &outlines);
        let own = match op {
            Op::Constant(bits) => mix(1, bits),
            Op::Input(Input::State(state)) => mix(2, state.into()),
            Op::Input(input) => mix(3, (input == Input::Time).into()),
            Op::Unary(..) => 4,
            Op::Binary(op, ..) => mix(5, op as u64),
            Op::Select(..) => 6,
        };
        outlines[node.index()] =
            op.operands().fold(own, |hash, operand| mix(hash, outlines[operand.index()]));
    }
    outlines
}

/// A graph keeps the operands of a sum or product in the order that it met them, which differs between conditions.
fn in_outline_order(op: Op, outlines: &[u64]) -> Op {
    match op {
        Op::Binary(op @ (Binary::Add | Binary::Mul | Binary::Equal), a, b)
            if outlines[b.index()] < outlines[a.index()] =>
        {
            Op::Binary(op, b, a)
        }
        _ => op,
    }
}
