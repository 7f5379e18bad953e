//! Takes the tangents from breakpoint to breakpoint, in steps under their own error control.

use std::mem::swap;

use sinodal_expr::tape::{Lanes, in_turn};
use sinodal_expr::{Input, Scratch};

use super::super::block::{larger, smaller};
use super::super::breakpoints::Progress;
use super::super::control::{least_step, rough_inverse_tenth_root};
use super::super::trajectory::{Approach, Summit};
use super::jumps::Jumps;
use super::linearisation::{Layout, Linearisation};
use super::{STAGES, Stages, TangentSink, Task, add_where_seeded, combine, explicit, implicit};
use crate::effort::Effort;
use crate::formula::parameter;
use crate::interface::Failure;

const SAFETY: f64 = 0.75;
const MOST_GROWTH: f64 = 10.0;
const MOST_SHRINKAGE: f64 = 0.2;
/// A step grows by up to this factor to reach the end of its segment.
const MOST_STRETCH: f64 = 1.05;

pub(super) struct March<'a, const W: usize> {
    task: Task<'a>,
    progress: Progress<'a>,
    linear: Linearisation<'a, W>,
    stages: Stages<W>,
    /// `None` where no tangent can jump.
    jumps: Option<Jumps<'a, W>>,
    error_count: f64,
    /// The reciprocal of each state's largest size on the trajectory.
    per_peak: Vec<f64>,
    /// For each column, the most that it has moved any state, beside that state's peak. It stays within the
    /// column's `per_size`, and stands for the reciprocal of its parameter's size.
    influence: Lanes<W>,
    most_influence: Lanes<W>,
    /// The trajectory's step that the next of ours begins in.
    along: usize,
    /// The first time that has not been given.
    row: usize,
    proposed_step: f64,
    steps_spent: u64,
}

impl<'a, const W: usize> March<'a, W> {
    /// With a `layout` the method is the implicit one.
    pub(super) fn new(task: Task<'a>, layout: Option<Layout<'a>>) -> Self {
        let Task { ode, trajectory, columns, equations, .. } = task;
        let vector = || Lanes::zeros(ode.system.state_count);
        // A state that rests at zero is as large as its tolerance implies.
        let mut peaks: Vec<f64> = trajectory.atols.iter().map(|atol| atol / ode.options.rtol).collect();
        for polynomials in trajectory.path.chunks(peaks.len()) {
            peaks.iter_mut().zip(polynomials).for_each(|(peak, each)| *peak = larger(each[0].abs(), *peak));
        }
        let bound = |end: fn(&std::ops::Range<f64>) -> f64| {
            Lanes::from_fn(|lane| columns.per_size.get(lane).map_or(1.0, end))
        };
        let arguments = equations.arguments[0]..equations.arguments[equations.arguments.len() - 1] + 1;
        let (progress, linear) =
            (Progress::new(&ode.breakpoints, arguments), Linearisation::new(task, layout));
        let may_jump = progress.may_move() || ode.breakpoints.hybrid.is_some();
        March {
            task,
            progress,
            jumps: may_jump.then(|| Jumps::new(task, linear.seeds.clone())),
            error_count: ode.error_count(),
            linear,
            stages: Stages {
                known: std::array::from_fn(|_| vector()),
                next: [vector(), vector()],
                error: vector(),
            },
            per_peak: peaks.into_iter().map(|peak| 1.0 / (peak + f64::MIN_POSITIVE)).collect(),
            influence: bound(|range| range.start),
            most_influence: bound(|range| range.end),
            along: 0,
            row: 0,
            proposed_step: trajectory.steps.first().map_or(0.0, |step| step.to - step.from),
            steps_spent: 0,
        }
    }

    pub(super) fn run(&mut self, budget: u64, sink: TangentSink) -> Result<(), Failure> {
        let outcome = self.cross_segments(budget, sink);
        let factorisations = if self.linear.layout.is_some() { STAGES as u64 * self.steps_spent } else { 0 };
        Effort { steps: self.steps_spent, factorisations, earliest_failure: None }.record();
        outcome
    }

    fn cross_segments(&mut self, budget: u64, sink: TangentSink) -> Result<(), Failure> {
        let Task { ode, request, trajectory, .. } = self.task;
        let (end, mut scratch) = (request.end(ode), Scratch::default());
        let (mut time, mut instants) = (ode.system.start, &trajectory.instants[..]);
        self.begin();
        self.give_until(if instants.is_empty() { time } else { time.next_down() }, sink);
        if end == time && instants.is_empty() {
            return Ok(());
        }
        self.progress.begin(request.point, end, &mut scratch)?;
        loop {
            while self.progress.to == time && time < end {
                self.pass_breakpoint(instants.first().map(|instant| &instant.before[..]), &mut scratch)?;
            }
            while let (Some(jumps), [instant, later @ ..]) = (&mut self.jumps, instants)
                && instant.time == time
            {
                jumps.pass_instant(instant, &mut self.progress, &mut self.stages.known[0]);
                instants = later;
            }
            if !trajectory.instants.is_empty() {
                self.give_until(time, sink);
            }
            if time >= end {
                return Ok(());
            }
            let next =
                instants.first().map_or(self.progress.to, |instant| instant.time.min(self.progress.to));
            let progress = &self.progress;
            self.linear.frame.bind_all(|input| progress.input(input));
            self.linear.frame.prepare();
            self.jumps.iter_mut().for_each(Jumps::leave);
            self.reach_summits(time, Approach::Leaving, self.along);
            ode.system.instructions.run::<STAGES, _>(
                #[inline(always)]
                || self.cross_segment([time, next], budget, sink),
            )?;
            self.jumps.iter_mut().for_each(Jumps::arrive);
            self.reach_summits(time, Approach::Arriving, self.along - 1);
            time = next;
        }
    }

    fn begin(&mut self) {
        let Task { ode, request, equations, .. } = self.task;
        let input = |input| match input {
            Input::Time => ode.system.start,
            Input::Column(signal) => ode.dynamics.signals[signal as usize].at(ode.system.start),
            _ => parameter(request.point, input),
        };
        let mut scratch = Vec::new();
        let partials = equations.initial.evaluate(&input, &mut scratch);
        for (&(state, argument), partial) in equations.initial_places.iter().zip(partials) {
            add_where_seeded(&mut self.stages.known[0][state], &self.linear.seeds[argument], partial);
        }
    }

    /// `states` are those before any events there.
    fn pass_breakpoint(&mut self, states: Option<&[f64]>, scratch: &mut Scratch) -> Result<(), Failure> {
        let Some(jumps) = self.jumps.as_mut().filter(|_| self.progress.may_move()) else {
            return self.progress.advance(scratch);
        };
        let count = self.per_peak.len();
        let on_path =
            || self.task.trajectory.path[self.along * count..][..count].iter().map(|each| each[0]).collect();
        let states: Vec<f64> = states.map_or_else(on_path, <[f64]>::to_vec);
        let before = jumps.slopes(&self.progress, self.progress.limit, &states);
        self.progress.advance(scratch)?;
        if !self.progress.speeds.is_empty() {
            let after = jumps.slopes(&self.progress, self.progress.from, &states);
            jumps.pass_breakpoint(&self.progress, [&before, &after], &mut self.stages.known[0]);
        }
        Ok(())
    }

    /// Those at one end of the segment from `origin`, in the trajectory's step `along`.
    fn reach_summits(&mut self, origin: f64, approach: Approach, along: usize) {
        let Some(jumps) = &mut self.jumps else { return };
        for summit in jumps.summits(origin, approach) {
            let tangents = &mut self.stages.known[0];
            let (state, own) =
                jumps.reach_summit(summit, (along, f64::INFINITY), &self.progress, &|_| tangents.clone());
            tangents[state..state + 2].copy_from_slice(&own);
        }
    }

    /// The peaks within the good step in hand, from `time` to `next_time`: the state of each, and its tangents.
    #[inline(never)]
    fn pass_summits(&mut self, origin: f64, [time, next_time]: [f64; 2]) -> Vec<(usize, [Lanes<W>; 2])> {
        let Some(jumps) = &mut self.jumps else { return Vec::new() };
        let (known, is_implicit, step) = (&self.stages.known, self.linear.layout.is_some(), next_time - time);
        let tangents_at = |at: f64| {
            let weights = dense_weights(is_implicit, (at - time) / step);
            (0..known[0].len()).map(|state| combine(&weights, known, state)).collect()
        };
        let inside = jumps
            .summits(origin, Approach::Passing)
            .filter(|(_, each)| time < each.time && each.time <= next_time);
        inside
            .map(|summit| jumps.reach_summit(summit, (self.along, step), &self.progress, &tangents_at))
            .collect()
    }

    #[inline(always)]
    fn cross_segment(
        &mut self,
        [origin, end]: [f64; 2],
        budget: u64,
        sink: TangentSink,
    ) -> Result<(), Failure> {
        let Task { ode, request, trajectory, columns, .. } = self.task;
        let (stop, limit) = (end - origin, self.progress.limit.min(end));
        // Rows at a stop wait for its events.
        let horizon = if trajectory.instants.is_empty() { f64::INFINITY } else { end };
        let own = trajectory.steps[self.along..].iter().take_while(|step| step.origin == origin).count();
        assert!(
            own > 0 && trajectory.steps[self.along + own - 1].to == stop,
            "tangents have the states' segments"
        );
        let (last, is_implicit) = (self.along + own - 1, self.linear.layout.is_some());
        let nodes = Lanes(if is_implicit { implicit::NODES } else { explicit::NODES });
        // What the states needed steps for, the tangents must not leap over. Errors go as the fifth power of the step.
        let most_spanned =
            (1.6 * rough_inverse_tenth_root(1.0 / (columns.loosening * columns.loosening))) as usize;
        // The slope is held times the step that it was last used for.
        let (mut time, mut slope_step, mut most_growth) = (0.0, None, MOST_GROWTH);
        while time < stop {
            if self.steps_spent >= budget {
                return Err(Failure::StepBudget);
            }
            self.steps_spent += 1;
            let allowed = smaller(
                ode.options.max_step,
                trajectory.steps[last.min(self.along + most_spanned)].to - time,
            );
            let step = larger(smaller(self.proposed_step, allowed), least_step(time));
            let next_time = if time + step * MOST_STRETCH >= stop { stop } else { time + step };
            let step = next_time - time;

            let times = Lanes::from_fn(|lane| smaller(time + step * nodes[lane], next_time));
            self.linear.update(self.along, times, next_time, limit);
            let [tangents, slope, ..] = &mut self.stages.known;
            match slope_step.replace(step) {
                None => self.linear.change(0, step, tangents, slope),
                Some(earlier) => {
                    in_turn(slope.iter_mut()).for_each(|slope| *slope = *slope * (step / earlier))
                }
            }
            match self.linear.layout {
                Some(layout) => {
                    let has_summit =
                        |each: &Summit| each.origin == origin && (time..next_time).contains(&each.time);
                    let is_read_inside =
                        request.times.get(self.row).is_some_and(|row| row - origin < next_time)
                            || trajectory.summits.iter().flatten().any(has_summit);
                    implicit::attempt(&mut self.linear, layout, &mut self.stages, step, is_read_inside);
                }
                None => explicit::attempt(&self.linear, &mut self.stages, step),
            }

            let error = self.error();
            let factor =
                smaller(larger(SAFETY * rough_inverse_tenth_root(error.abs()), MOST_SHRINKAGE), most_growth);
            if error <= 1.0 {
                let is_passed = |&&row: &&f64| row - origin <= next_time && row < horizon;
                while let Some(row) = request.times.get(self.row).filter(is_passed) {
                    self.give(&dense_weights(is_implicit, (row - origin - time) / step), sink);
                }
                let summits = if trajectory.summits.is_empty() {
                    Vec::new()
                } else {
                    self.pass_summits(origin, [time, next_time])
                };
                self.accept()?;
                for (state, tangents) in summits {
                    self.stages.known[0][state..state + 2].copy_from_slice(&tangents);
                }
                // A step that its segment cut short says little about the next segment.
                self.proposed_step =
                    larger(step * factor, if next_time == stop { self.proposed_step } else { 0.0 });
                (time, most_growth) = (next_time, MOST_GROWTH);
                self.along +=
                    trajectory.steps[self.along..=last].iter().take_while(|step| step.to <= time).count();
            } else if step <= 2.0 * least_step(time) {
                return Err(if error.is_nan() { Failure::NotFinite } else { Failure::StepTooSmall });
            } else {
                (self.proposed_step, most_growth) = (step * factor, 1.0);
            }
        }
        Ok(())
    }

    /// The mean square of the worst column's errors, each over its tolerance. NaN if anything was.
    #[inline(always)]
    fn error(&mut self) -> f64 {
        let Task { ode, trajectory, columns, .. } = self.task;
        let (Stages { known, next, error }, rtol) = (&self.stages, ode.options.rtol * columns.loosening);
        let (states, mut sum) = (self.linear.frame.ports().0, Lanes::<W>::ZERO);
        for (state, &error) in in_turn(error.iter().enumerate()) {
            let size = larger(states[state][0].abs(), states[state][6].abs());
            let of_state = rtol * size + columns.loosening * trajectory.atols[state];
            let (value, next_value) = (known[0][state], next[0][state]);
            let tolerance = Lanes::<W>::from_fn(|lane| larger(value[lane].abs(), next_value[lane].abs()))
                * rtol
                + (self.influence * of_state + f64::MIN_POSITIVE);
            let scaled = error * Lanes::from_fn(|lane| rough_reciprocal(tolerance[lane]));
            sum = sum + scaled * scaled;
        }
        let worst = sum
            .0
            .iter()
            .fold(0.0, |worst, &column| if column > worst || column.is_nan() { column } else { worst });
        worst / self.error_count
    }

    #[inline(always)]
    fn accept(&mut self) -> Result<(), Failure> {
        let Stages { known, next, .. } = &mut self.stages;
        known.iter_mut().zip(next).for_each(|(known, next)| swap(known, next));
        if self.task.columns.per_size.iter().any(|range| range.start < range.end) {
            for (tangents, &per_peak) in in_turn(known[0].iter().zip(&self.per_peak)) {
                self.influence = Lanes::from_fn(|lane| {
                    smaller(
                        larger(tangents[lane].abs() * per_peak, self.influence[lane]),
                        self.most_influence[lane],
                    )
                });
            }
        }
        // An infinite slope is harmless only beside a tangent that is zero, or too small to tell from it.
        let moves = |&state: &usize| {
            (0..W).any(|lane| {
                known[0][state][lane].abs() > self.task.trajectory.atols[state] * self.influence[lane]
            })
        };
        if self.linear.steep_states.iter().any(moves) { Err(Failure::NotFinite) } else { Ok(()) }
    }

    /// Gives the present tangents to the rows up to `time`.
    fn give_until(&mut self, time: f64, sink: TangentSink) {
        while self.task.request.times.get(self.row).is_some_and(|&row| row <= time) {
            for (position, &state) in self.task.wanted.iter().enumerate() {
                sink(self.row, position, &self.stages.known[0][state].0[..self.task.columns.per_size.len()]);
            }
            self.row += 1;
        }
    }

    #[inline(always)]
    fn give(&mut self, weights: &[f64; 8], sink: TangentSink) {
        for (position, &state) in self.task.wanted.iter().enumerate() {
            let tangents = combine(weights, &self.stages.known, state);
            sink(self.row, position, &tangents.0[..self.task.columns.per_size.len()]);
        }
        self.row += 1;
    }
}

#[inline(always)]
fn dense_weights(is_implicit: bool, done: f64) -> [f64; 8] {
    if is_implicit { implicit::dense_weights(done) } else { explicit::dense_weights(done) }
}

/// Within 6% of `1 / x` for a positive `x`, since the bits of a float are nearly its logarithm. A division would
/// take as long as two stages.
#[inline(always)]
fn rough_reciprocal(x: f64) -> f64 {
    f64::from_bits(0x7FDE_6238_22FC_16E6_u64.wrapping_sub(x.to_bits()))
}
