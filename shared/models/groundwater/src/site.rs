//! An aquifer as a study describes it. Each coefficient is an index into the simulator's inputs.

use crate::{Mesh, Point, Weights};

#[derive(Debug)]
pub struct Site {
    pub mesh: Mesh,
    /// Each triangle is in exactly one.
    pub transmissivity: Vec<Zone<Tensor>>,
    /// Likewise, but none for a steady model.
    pub storage: Vec<Zone<usize>>,
    /// Where two fix the head of a node, the later holds.
    pub exchanges: Vec<Exchange>,
    /// Where heads are observed: a name, and a place inside the mesh.
    pub points: Vec<(String, Point)>,
    pub transient: Option<Transient>,
}

#[derive(Debug)]
pub struct Zone<T> {
    pub name: String,
    pub triangles: Vec<usize>,
    pub value: T,
}

#[derive(Clone, Copy, Debug)]
pub struct Tensor {
    pub xx: usize,
    pub yy: usize,
    pub xy: Option<usize>,
}

/// A way in or out for water, and a line of the water balance.
#[derive(Debug)]
pub struct Exchange {
    pub name: String,
    pub purpose: Purpose,
    /// The area, length or share of a point that each node stands for.
    pub weights: Weights,
    pub rule: Rule,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Recharge,
    Boundary,
    Well(Point),
}

#[derive(Debug)]
pub enum Rule {
    Inflow(Schedule),
    /// The inflow is the conductance times the outer head's excess over the aquifer's.
    Leakage {
        conductance: usize,
        head: Schedule,
    },
    Head(Schedule),
}

/// A value that changes in jumps.
#[derive(Debug)]
pub struct Schedule {
    pub first: usize,
    /// By ascending time, each with the value from then on.
    pub changes: Vec<(f64, usize)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Transient {
    pub start: f64,
    pub step: f64,
    /// Steps double up to this, and return to `step` at each change in a schedule.
    pub max_step: f64,
    pub theta: f64,
    /// One head everywhere. Without it the model starts from its steady state.
    pub initial: Option<usize>,
}

impl Rule {
    pub(crate) fn schedule(&self) -> &Schedule {
        let (Rule::Inflow(schedule) | Rule::Leakage { head: schedule, .. } | Rule::Head(schedule)) = self;
        schedule
    }
}

impl Schedule {
    pub fn constant(input: usize) -> Schedule {
        Schedule { first: input, changes: Vec::new() }
    }

    /// The input in force at `time`.
    pub(crate) fn at(&self, time: f64) -> usize {
        let passed = self.changes.partition_point(|(from, _)| *from <= time);
        self.changes[..passed].last().map_or(self.first, |(_, input)| *input)
    }
}
