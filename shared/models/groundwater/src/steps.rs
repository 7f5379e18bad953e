//! The time steps of a run. They do not depend on the times that are asked for, which are read between them.

use sinodal_model::Failure;
use sinodal_order::order_numbers;

use crate::Site;

const MOST_STEPS: usize = 1_000_000;
const STEPS_BEFORE_DOUBLING: usize = 10;
/// As a share of a step: times that are closer than this differ by rounding alone.
const CLOSENESS: f64 = 1e-9;

/// The first step of every run gives the initial state. It is infinitely long and wholly implicit.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) end: f64,
    pub(crate) length: f64,
    pub(crate) theta: f64,
    /// The time at which schedules are read. It changes only when one of them does.
    pub(crate) since: f64,
}

pub(crate) struct Timeline {
    pub(crate) steps: Vec<Step>,
    /// For each time, the step that reaches it and the fraction of that step that has passed.
    pub(crate) rows: Vec<(usize, f64)>,
}

impl Timeline {
    /// A steady model has one row, whatever `times` holds.
    pub(crate) fn new(site: &Site, times: &[f64]) -> Result<Timeline, Failure> {
        let start = site.transient.map_or(0.0, |transient| transient.start);
        let first = Step { end: start, length: f64::INFINITY, theta: 1.0, since: start.next_down() };
        let Some(transient) = site.transient else {
            return Ok(Timeline { steps: vec![first], rows: vec![(0, 1.0)] });
        };
        let schedules = site.exchanges.iter().map(|exchange| exchange.rule.schedule());
        let mut changes: Vec<f64> =
            schedules.flat_map(|schedule| &schedule.changes).map(|change| change.0).collect();
        order_numbers(&mut changes);

        let (mut steps, mut rows) = (vec![first], Vec::with_capacity(times.len()));
        // Since the last change: its time, the steps taken, and their length in units of `step`.
        let (mut since, mut taken, mut units) = (start, 0, 0.0);
        let mut multiple = 1.0;
        let slack = CLOSENESS * transient.step;
        for &time in times {
            while steps[steps.len() - 1].end < time - slack {
                if steps.len() > MOST_STEPS {
                    return Err(Failure::Other("too-many-time-steps"));
                }
                let may_double = 2.0 * multiple * transient.step <= transient.max_step + slack;
                if taken > 0 && taken % STEPS_BEFORE_DOUBLING == 0 && may_double {
                    multiple *= 2.0;
                }
                (taken, units) = (taken + 1, units + multiple);
                let (end, length) = (since + units * transient.step, multiple * transient.step);
                let mut step = Step { end, length, theta: transient.theta, since };
                let next = changes.get(changes.partition_point(|&change| change <= since));
                if let Some(&change) = next.filter(|&&change| change <= end + slack) {
                    if change < end - slack {
                        step.length = change - steps[steps.len() - 1].end;
                    }
                    (step.end, since, taken, units, multiple) = (change, change, 0, 0.0, 1.0);
                }
                steps.push(step);
            }
            let step = steps[steps.len() - 1];
            let ahead = step.end - time;
            rows.push((steps.len() - 1, if ahead <= slack { 1.0 } else { 1.0 - ahead / step.length }));
        }
        Ok(Timeline { steps, rows })
    }

    /// The rows that read the heads at the end of a step, each with their weight in it.
    pub(crate) fn readers(&self, step: usize) -> impl Iterator<Item = (usize, f64)> {
        let first = self.rows.partition_point(|row| row.0 < step);
        let near = (first..).zip(&self.rows[first..]).take_while(move |(_, row)| row.0 <= step + 1);
        near.map(move |(index, &(own, passed))| (index, if own == step { passed } else { 1.0 - passed }))
            .filter(|(_, weight)| *weight != 0.0)
    }
}
