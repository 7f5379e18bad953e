//! Where one switch changes while those inside it are held.

use super::interval::{self, Interval};
use super::switch::{Switch, Threshold};
use super::{TooManySwitches, inputs, inside, rounding};

/// Bounds the work on a gap that hugs its threshold, such as `sin(t)^2 + cos(t)^2 < 1`.
const FIRST_ENCLOSURES: usize = 200_000;
const ENCLOSURES_PER_CROSSING: usize = 500;

pub(super) struct Search<'a> {
    parameters: &'a [f64],
    most: usize,
    enclosures_left: usize,
    values: Vec<f64>,
    intervals: Vec<Interval>,
}

/// What is certain about a stretch of time.
#[derive(Clone, Copy, PartialEq)]
enum Course {
    Constant,
    Monotonic,
    Unknown,
}

impl Search<'_> {
    pub(super) fn new(parameters: &[f64], most: usize) -> Search<'_> {
        Search {
            parameters,
            most,
            enclosures_left: FIRST_ENCLOSURES,
            values: Vec::new(),
            intervals: Vec::new(),
        }
    }

    /// Adds the moments inside (`from`, `to`).
    pub(super) fn find(
        &mut self,
        switch: &Switch,
        held: &[f64],
        from: f64,
        to: f64,
        moments: &mut Vec<f64>,
    ) -> Result<(), TooManySwitches> {
        if switch.is_affine {
            return self.solve_affine(switch, held, from, to, moments);
        }
        let mut edges = self.bisect(switch, held, from, to)?;
        // What holds for no length of time, as where a gap only touches its threshold, is no change.
        edges.retain(|&edge| {
            edge - from > rounding(from).max(resolution(from, to)) && to - edge > rounding(to)
        });
        edges.dedup_by(|later, earlier| *later - *earlier <= rounding(*later) + 2.0 * resolution(from, to));
        edges.push(to);
        let mut outcome = |from, to| switch.threshold.outcome(self.gap(switch, held, inside(from, to)));
        let mut before = outcome(from, edges[0]);
        for pair in edges.windows(2) {
            let after = outcome(pair[0], pair[1]);
            if std::mem::replace(&mut before, after) != after {
                moments.push(pair[0]);
            }
        }
        Ok(())
    }

    fn solve_affine(
        &mut self,
        switch: &Switch,
        held: &[f64],
        from: f64,
        to: f64,
        moments: &mut Vec<f64>,
    ) -> Result<(), TooManySwitches> {
        // From time zero, `t < a` gives exactly `a`.
        let [intercept, slope] = switch.gap_and_slope(&inputs(self.parameters, held, 0.0), &mut self.values);
        if switch.threshold == Threshold::Zero || slope == 0.0 || !slope.is_finite() || !intercept.is_finite()
        {
            return Ok(());
        }
        let (mut lowest, mut further) = (0.0, 0.0);
        if switch.threshold == Threshold::WholeNumbers {
            let [first, last] = [from, to].map(|time| intercept + slope * time);
            lowest = first.min(last).floor();
            further = first.max(last).ceil() - lowest;
            if further > self.most as f64 + 2.0 {
                return Err(TooManySwitches);
            }
        }
        let times = (0..=further as u64).map(|level| (lowest + level as f64 - intercept) / slope);
        moments.extend(times.filter(|&time| from < time && time < to));
        Ok(())
    }

    /// Ascending, the first time on each new step of the gap.
    fn bisect(
        &mut self,
        switch: &Switch,
        held: &[f64],
        from: f64,
        to: f64,
    ) -> Result<Vec<f64>, TooManySwitches> {
        let mut edges = Vec::new();
        let sample = |search: &mut Self, time| (time, switch.threshold.step(search.gap(switch, held, time)));
        let mut pending = vec![(sample(self, from), sample(self, to), Course::Unknown)];
        while let Some((start, end, mut course)) = pending.pop() {
            let middle = start.0 + (end.0 - start.0) / 2.0;
            if !(start.0 < middle && middle < end.0) || end.0 - start.0 < resolution(from, to) {
                if start.1 != end.1 {
                    edges.push(end.0);
                    self.enclosures_left += ENCLOSURES_PER_CROSSING;
                }
                // An instant of equality has two edges and is no moment.
                if edges.len() / 2 > self.most.saturating_add(1) {
                    return Err(TooManySwitches);
                }
                continue;
            }
            if course == Course::Unknown {
                self.enclosures_left = self.enclosures_left.checked_sub(1).ok_or(TooManySwitches)?;
                course = self.course(switch, held, start.0, middle, end.0);
            }
            if course == Course::Unknown || start.1 != end.1 {
                let middle = sample(self, middle);
                pending.extend([(middle, end, course), (start, middle, course)]);
            }
        }
        Ok(edges)
    }

    fn course(&mut self, switch: &Switch, held: &[f64], start: f64, middle: f64, end: f64) -> Course {
        let input = inputs(self.parameters, held, middle);
        interval::enclose(
            &switch.gap_and_slope.graph,
            Interval::new(start, end),
            &input,
            &mut self.intervals,
        );
        let [gap, slope] = [0, 1].map(|root| self.intervals[switch.gap_and_slope.roots[root].index()]);
        let on_one_step = |low, high| switch.threshold.step(low) == switch.threshold.step(high);
        if gap.may_break {
            return Course::Unknown;
        }
        if on_one_step(gap.low, gap.high) {
            return Course::Constant;
        }
        if slope.may_break || !slope.low.is_finite() || !slope.high.is_finite() {
            return Course::Unknown;
        }
        if slope.low >= 0.0 || slope.high <= 0.0 {
            return Course::Monotonic;
        }
        // The mean value theorem is much the tighter bound where time appears more than once.
        let reach = slope.high.max(-slope.low) * (end - middle);
        let centre = self.gap(switch, held, middle);
        if on_one_step(centre - reach, centre + reach) { Course::Constant } else { Course::Unknown }
    }

    fn gap(&mut self, switch: &Switch, held: &[f64], time: f64) -> f64 {
        let input = inputs(self.parameters, held, time);
        switch.gap.evaluate(&input, &mut self.values).next().expect("there is one root")
    }
}

/// Stops bisection near time zero, where there are a thousand more halvings to make.
fn resolution(from: f64, to: f64) -> f64 {
    (to - from) * f64::EPSILON * f64::EPSILON
}
