//! Where one switch changes while those inside it are held.

use super::interval::{self, Interval};
use super::switch::{Switch, Threshold};
use super::{Fixed, TooManySwitches, at_time, inside, rounding};

/// Bounds the work on a gap that hugs its threshold, such as `sin(t)^2 + cos(t)^2 < 1`.
const FIRST_ENCLOSURES: usize = 200_000;
const ENCLOSURES_PER_CROSSING: usize = 500;

pub(super) struct Search<'a> {
    most: usize,
    enclosures_left: usize,
    scratch: &'a mut Scratch,
}

/// Working memory that one search leaves to the next.
#[derive(Default)]
pub struct Scratch {
    pub(super) values: Vec<f64>,
    intervals: Vec<Interval>,
    /// The stretches of time still to be searched, the earliest last.
    pending: Vec<(Sample, Sample, Trend)>,
}

/// A time, and the step that the gap is on there.
type Sample = (f64, Option<f64>);

/// What is certain about a stretch of time.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Constant,
    Monotonic,
    Unknown,
}

impl Search<'_> {
    pub(super) fn new(most: usize, scratch: &mut Scratch) -> Search<'_> {
        Search { most, enclosures_left: FIRST_ENCLOSURES, scratch }
    }

    /// Adds the switch times inside (`from`, `to`).
    pub(super) fn find(
        &mut self,
        switch: &Switch,
        fixed: Fixed,
        from: f64,
        to: f64,
        switch_times: &mut Vec<f64>,
    ) -> Result<(), TooManySwitches> {
        if switch.is_affine {
            return self.solve_affine(switch, fixed, from, to, switch_times);
        }
        let mut edges = self.bisect(switch, fixed, from, to)?;
        // What holds for no length of time, as where a gap only touches its threshold, is no change.
        edges.retain(|&edge| {
            edge - from > rounding(from).max(resolution(from, to)) && to - edge > rounding(to)
        });
        edges.dedup_by(|later, earlier| *later - *earlier <= rounding(*later) + 2.0 * resolution(from, to));
        edges.push(to);
        let mut outcome = |from, to| switch.threshold.outcome(self.gap(switch, fixed, inside(from, to)));
        let mut before = outcome(from, edges[0]);
        for pair in edges.windows(2) {
            let after = outcome(pair[0], pair[1]);
            if std::mem::replace(&mut before, after) != after {
                switch_times.push(pair[0]);
            }
        }
        Ok(())
    }

    fn solve_affine(
        &mut self,
        switch: &Switch,
        fixed: Fixed,
        from: f64,
        to: f64,
        switch_times: &mut Vec<f64>,
    ) -> Result<(), TooManySwitches> {
        // From time zero, `t < a` gives exactly `a`.
        let [intercept, slope] = switch.gap_and_slope(&at_time(0.0, fixed), &mut self.scratch.values);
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
        switch_times.extend(times.filter(|&time| from < time && time < to));
        Ok(())
    }

    /// Ascending, the first time on each new step of the gap.
    fn bisect(
        &mut self,
        switch: &Switch,
        fixed: Fixed,
        from: f64,
        to: f64,
    ) -> Result<Vec<f64>, TooManySwitches> {
        let mut edges = Vec::new();
        let whole = (self.sample(switch, fixed, from), self.sample(switch, fixed, to), Trend::Unknown);
        self.scratch.pending.clear();
        self.scratch.pending.push(whole);
        while let Some([_, edge]) = self.next_edge(switch, fixed, resolution(from, to))? {
            edges.push(edge);
            self.enclosures_left += ENCLOSURES_PER_CROSSING;
            // An instant of equality has two edges and is no switch time.
            if edges.len() / 2 > self.most.saturating_add(1) {
                return Err(TooManySwitches);
            }
        }
        Ok(edges)
    }

    /// The last time on the step that the gap is on at `from`, and the first time off it, up to `to`.
    pub(super) fn first_edge(
        &mut self,
        switch: &Switch,
        fixed: Fixed,
        from: f64,
        to: f64,
    ) -> Result<Option<[f64; 2]>, TooManySwitches> {
        let [first, last] = [from, to].map(|time| self.gap(switch, fixed, time));
        let (start, mut end) = ((from, switch.threshold.step(first)), (to, switch.threshold.step(last)));
        if switch.is_affine && start.1 == end.1 {
            return Ok(None);
        }
        let trend = if switch.is_affine { Trend::Monotonic } else { Trend::Unknown };
        self.scratch.pending.clear();
        if switch.is_affine {
            // Cuts on either side of the line's own crossing spare most of the halvings.
            let guess =
                from + (to - from) * (switch.threshold.next_level(first, last) - first) / (last - first);
            let margin = rounding(guess) / 8.0;
            for cut in [guess + margin, guess - margin] {
                if from < cut && cut < end.0 {
                    let cut = self.sample(switch, fixed, cut);
                    self.scratch.pending.push((cut, end, trend));
                    end = cut;
                }
            }
        }
        self.scratch.pending.push((start, end, trend));
        self.next_edge(switch, fixed, resolution(from, to))
    }

    /// Halves the pending stretches until the earliest change of step lies between neighbouring times.
    fn next_edge(
        &mut self,
        switch: &Switch,
        fixed: Fixed,
        resolution: f64,
    ) -> Result<Option<[f64; 2]>, TooManySwitches> {
        while let Some((start, end, mut trend)) = self.scratch.pending.pop() {
            let middle = start.0 + (end.0 - start.0) / 2.0;
            if !(start.0 < middle && middle < end.0) || end.0 - start.0 < resolution {
                if start.1 != end.1 {
                    return Ok(Some([start.0, end.0]));
                }
                continue;
            }
            if trend == Trend::Unknown {
                self.enclosures_left = self.enclosures_left.checked_sub(1).ok_or(TooManySwitches)?;
                trend = self.trend(switch, fixed, start.0, middle, end.0);
            }
            if trend == Trend::Unknown || start.1 != end.1 {
                let middle = self.sample(switch, fixed, middle);
                self.scratch.pending.extend([(middle, end, trend), (start, middle, trend)]);
            }
        }
        Ok(None)
    }

    fn sample(&mut self, switch: &Switch, fixed: Fixed, time: f64) -> Sample {
        (time, switch.threshold.step(self.gap(switch, fixed, time)))
    }

    fn trend(&mut self, switch: &Switch, fixed: Fixed, start: f64, middle: f64, end: f64) -> Trend {
        interval::enclose(
            &switch.gap_and_slope.graph,
            Interval::new(start, end),
            fixed,
            &mut self.scratch.intervals,
        );
        let [gap, slope] =
            [0, 1].map(|root| self.scratch.intervals[switch.gap_and_slope.roots[root].index()]);
        let on_one_step = |low, high| switch.threshold.step(low) == switch.threshold.step(high);
        if gap.may_break {
            return Trend::Unknown;
        }
        if on_one_step(gap.low, gap.high) {
            return Trend::Constant;
        }
        if slope.may_break || !slope.low.is_finite() || !slope.high.is_finite() {
            return Trend::Unknown;
        }
        if slope.low >= 0.0 || slope.high <= 0.0 {
            return Trend::Monotonic;
        }
        // The mean value theorem is much the tighter bound where time appears more than once.
        let reach = slope.high.max(-slope.low) * (end - middle);
        let centre = self.gap(switch, fixed, middle);
        if on_one_step(centre - reach, centre + reach) { Trend::Constant } else { Trend::Unknown }
    }

    fn gap(&mut self, switch: &Switch, fixed: Fixed, time: f64) -> f64 {
        let input = at_time(time, fixed);
        switch.gap.evaluate(&input, &mut self.scratch.values).next().expect("there is one root")
    }
}

/// Stops bisection near time zero, where there are a thousand more halvings to make.
fn resolution(from: f64, to: f64) -> f64 {
    (to - from) * f64::EPSILON * f64::EPSILON
}
