//! Measured inputs: a value at each of some times, and a rule for the times between.

use std::sync::Arc;

use sinodal_expr::{Graph, Input, Node};

#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    /// Ascending and distinct, and at least one.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    pub between: Between,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Between {
    Linear,
    /// A row's value lasts from its own time until the next row's.
    Hold,
}

impl Signal {
    /// From a start such as 0.36, a map's step can fall just short of the time that its row was written with.
    /// Such a row is moved back to the step, so that outputs and events do not read the row before it.
    pub(crate) fn meet_steps_from(&mut self, start: f64) {
        for index in 0..self.times.len() {
            let (time, steps) = (self.times[index], (self.times[index] - start).round());
            let is_first_after = index == 0 || self.times[index - 1] < start + steps;
            if is_first_after && time - (start + steps) <= 2.0 * f64::EPSILON * (start.abs() + steps.abs()) {
                self.times[index] = time.min(start + steps);
            }
        }
    }

    /// Exactly a row's value at its time. The first and last values hold beyond the ends.
    pub fn at(&self, time: f64) -> f64 {
        self.after_rows(self.times.partition_point(|&row| row <= time), time)
    }

    /// The value at a time that exactly `passed` rows are at or before.
    fn after_rows(&self, passed: usize, time: f64) -> f64 {
        let Some(row) = passed.checked_sub(1) else { return self.values[0] };
        if self.between == Between::Hold || passed == self.times.len() || time == self.times[row] {
            return self.values[row];
        }
        let fraction = (time - self.times[row]) / (self.times[passed] - self.times[row]);
        self.values[row] + (self.values[passed] - self.values[row]) * fraction
    }

    /// The times inside (`from`, `to`) at which the signal jumps or changes its slope.
    pub(crate) fn knots(&self, from: f64, to: f64) -> impl Iterator<Item = f64> {
        let Signal { times, values, between } = self;
        let slope_before = |row: usize| {
            let is_inside = 0 < row && row < times.len();
            if is_inside { (values[row] - values[row - 1]) / (times[row] - times[row - 1]) } else { 0.0 }
        };
        let changes = move |&row: &usize| match between {
            Between::Linear => slope_before(row) != slope_before(row + 1),
            Between::Hold => row > 0 && values[row] != values[row - 1],
        };
        let inside = times.partition_point(|&row| row <= from)..times.partition_point(|&row| row < to);
        inside.filter(changes).map(|row| times[row])
    }

    pub(crate) fn sampled(&self, times: &[f64]) -> Vec<f64> {
        times.iter().map(|&time| self.at(time)).collect()
    }
}

/// Reads a signal at ascending times, without a search for each.
pub(crate) struct Cursor<'a> {
    signal: &'a Signal,
    passed: usize,
}

impl Cursor<'_> {
    pub(crate) fn new(signal: &Signal, start: f64) -> Cursor<'_> {
        Cursor { signal, passed: signal.times.partition_point(|&row| row < start) }
    }

    pub(crate) fn at(&mut self, time: f64) -> f64 {
        self.near(time, 0.0)
    }

    /// From a start such as 0.36, a map's time can just miss the one that its row was written with.
    pub(crate) fn at_step(&mut self, start: f64, step: u64) -> f64 {
        self.near(start + step as f64, 2.0 * f64::EPSILON * (start.abs() + step as f64))
    }

    /// A row within `rounding` of `time` counts as being at it.
    fn near(&mut self, time: f64, rounding: f64) -> f64 {
        let times = &self.signal.times;
        while times.get(self.passed).is_some_and(|&row| row <= time + rounding) {
            self.passed += 1;
        }
        let row = times[..self.passed].last().filter(|&&row| row >= time - rounding);
        self.signal.after_rows(self.passed, row.copied().unwrap_or(time))
    }
}

/// The signals that `roots` read, each with the input that stands for it.
pub(crate) fn read_by(graph: &Graph, roots: &[Node], signals: &[Arc<Signal>]) -> Vec<(Input, Arc<Signal>)> {
    if signals.is_empty() {
        return Vec::new();
    }
    let read = graph.inputs_of(roots);
    let all = (0..).map(Input::Column).zip(signals);
    all.filter(|(input, _)| read.contains(input)).map(|(input, signal)| (input, signal.clone())).collect()
}
