//! Keeps a block's lanes busy: admits points, restarts them at breakpoints, and reports their ends.

mod crossings;
mod peaks;
mod samples;
mod stops;
mod watch;

use std::mem::take;
use std::slice::Iter;

use sinodal_expr::Scratch;
use sinodal_expr::tape::Frame;

use self::watch::Watch;
use super::Ode;
use super::block::{Block, Stepper, lanes_of};
use super::breakpoints::Progress;
use super::control::{Control, Event};
use super::dense::DenseOutput;
use super::tolerances::{Size, Tolerances};
use super::trajectory::{Request, Tracer, TrajectorySink};
use crate::definition::Solver;
use crate::effort::{Breakdown, Effort};
use crate::events::EVENT_CHATTER;
use crate::formula::parameter;
use crate::interface::{Failure, Sink};

/// A try measures a state's size only down to its tolerance, so each one reaches some nine decades further.
const MOST_RETRIES: u32 = 6;

#[derive(Clone, Default)]
pub(super) struct Job {
    pub(super) point: usize,
    /// What an earlier solver took from the step budget.
    steps_spent: f64,
    /// What earlier tries have shown of each state. Empty if nothing.
    sizes: Vec<Size>,
    retries: u32,
}

impl Job {
    pub(super) fn new(point: usize) -> Job {
        Job { point, ..Job::default() }
    }
}

/// What becomes of each point's solution.
pub(super) enum Destination<'a> {
    /// The model's outputs, on its own rows.
    Outputs(Sink<'a>),
    Trajectories(&'a [Request<'a>], TrajectorySink<'a>),
}

struct Occupant<'a> {
    job: Job,
    progress: Progress<'a>,
}

impl Occupant<'_> {
    fn vacancies(ode: &Ode, count: usize) -> Vec<Occupant<'_>> {
        let vacancy = |_| Occupant {
            job: Job::default(),
            progress: Progress::new(&ode.breakpoints, ode.columns.clone()),
        };
        (0..count).map(vacancy).collect()
    }
}

pub(super) struct Driver<'a, 'sink, const N: usize> {
    ode: &'a Ode,
    stepper: &'a mut dyn Stepper<N>,
    points: &'a [&'a [f64]],
    waiting: Iter<'a, Job>,
    /// Jobs to solve again, with finer tolerances.
    retries: Vec<Job>,
    destination: &'a mut Destination<'sink>,
    is_stiff: bool,
    found_stiff: Vec<Job>,
    initial: Frame<'a, N>,
    block: Block<'a, N>,
    control: Control<N>,
    tolerances: Tolerances<'a, N>,
    output: DenseOutput<'a, N>,
    /// In place of `output`, for trajectories.
    tracer: Option<Tracer<'sink, N>>,
    /// For a model with events, peaks or conditions on its states.
    watch: Option<Watch<'a, N>>,
    occupants: Vec<Occupant<'a>>,
    scratch: Scratch,
    /// A bit for each lane that has an occupant.
    busy: u32,
}

impl<'a, 'sink, const N: usize> Driver<'a, 'sink, N> {
    const ALL_LANES: u32 = u32::MAX >> (u32::BITS as usize - N);

    pub(super) fn new(
        ode: &'a Ode,
        stepper: &'a mut dyn Stepper<N>,
        solver: Solver,
        points: &'a [&'a [f64]],
        jobs: &'a [Job],
        destination: &'a mut Destination<'sink>,
    ) -> Self {
        let is_traced = matches!(destination, Destination::Trajectories(..));
        Driver {
            ode,
            stepper,
            points,
            waiting: jobs.iter(),
            retries: Vec::new(),
            tolerances: Tolerances::new(ode),
            destination,
            is_stiff: solver == Solver::Stiff,
            found_stiff: Vec::new(),
            initial: ode.system.initial_frame(),
            block: Block::new(ode),
            control: Control::new(ode, solver == Solver::Auto),
            output: DenseOutput::new(&ode.system, if is_traced { 0 } else { jobs.len() }),
            tracer: is_traced.then(Tracer::new),
            watch: ode.breakpoints.hybrid.as_ref().map(|hybrid| Watch::new(hybrid, ode.system.instructions)),
            occupants: Occupant::vacancies(ode, jobs.len().min(N)),
            scratch: Scratch::default(),
            busy: 0,
        }
    }

    /// Returns the jobs that were given up as stiff. All others have gone to the sink.
    pub(super) fn run(&mut self) -> Vec<Job> {
        loop {
            while self.busy != Self::ALL_LANES && self.waiting.len() + self.retries.len() > 0 {
                self.admit();
            }
            if self.busy == 0 {
                return take(&mut self.found_stiff);
            }
            let (mut at_breakpoint, [eventful, spoiled]) = (0, self.step_until_events());
            if spoiled != 0 {
                self.release(spoiled);
            }
            for lane in lanes_of(eventful) {
                at_breakpoint |= u32::from(self.handle(lane, self.control.event(&self.block, lane))) << lane;
            }
            if self.watch.is_some() {
                self.pass_stops(take(&mut at_breakpoint));
            }
            while at_breakpoint != 0 {
                at_breakpoint = self.pass_breakpoints(at_breakpoint);
            }
        }
    }

    /// Returns whether the lane is at a breakpoint, which lanes pass together.
    fn handle(&mut self, lane: usize, event: Event) -> bool {
        let Driver { block, tolerances, occupants, .. } = self;
        let Job { point, sizes, .. } = &mut occupants[lane].job;
        let point = self.points[*point];
        match event {
            Event::Finished if self.watch.is_some() => return true,
            Event::Finished => self.conclude(lane, Ok(())),
            Event::AtBreakpoint => return true,
            Event::Pause => {
                tolerances.excuse_rounding(block, self.stepper, lane, point, sizes);
                self.control.plan_pause(lane);
            }
            Event::StepVanished if tolerances.admit_jumps(block, lane, point) => {}
            Event::StepVanished => return self.handle(lane, self.control.when_stuck(&self.block, lane)),
            Event::Failed(Failure::StepBudget) => {
                let steps = self.effort(lane).steps;
                let chatters = self.watch.as_ref().is_some_and(|watch| watch.is_spent_on_tests(lane, steps));
                self.finish(
                    lane,
                    Err(if chatters { Failure::Other(EVENT_CHATTER) } else { Failure::StepBudget }),
                );
            }
            Event::Failed(failure) => self.conclude(lane, Err(failure)),
            Event::Stiff => {
                tolerances.measure(block, lane, sizes, false);
                let job = self.vacate(lane);
                self.found_stiff.push(Job { steps_spent: self.control.steps_spent[lane], ..job });
            }
        }
        false
    }

    /// Returns the lanes that have an [`Event`], and those that the watch found spoiled.
    fn step_until_events(&mut self) -> [u32; 2] {
        let Driver {
            ode, stepper, block, control, tolerances, output, tracer, watch, occupants, busy, ..
        } = self;
        let mut watch = watch.as_mut().filter(|watch| watch.reads_steps());
        block.instructions.run::<N, _>(
            #[inline(always)]
            || loop {
                control.choose_steps(block);
                stepper.attempt(block);
                let (mut spoiled, is_fitted) = (0, watch.is_some());
                if let Some(watch) = &mut watch {
                    stepper.fit_dense_output(block, &ode.all_states);
                    spoiled = watch.inspect(block, control, occupants, *busy);
                }
                tolerances.observe(block);
                if let Some(tracer) = tracer {
                    let due = tracer.due(block) & *busy;
                    if due != 0 {
                        stepper.fit_dense_output(block, if is_fitted { &[] } else { &ode.all_states });
                        tracer.record(block, due);
                    }
                } else {
                    let due = output.due(block) & *busy;
                    if due != 0 {
                        stepper.fit_dense_output(block, if is_fitted { &[] } else { &ode.system.recorded });
                        output.record(block, due);
                    }
                }
                let eventful = control.accept_or_reject(block) & *busy;
                if eventful | spoiled != 0 {
                    return [eventful, spoiled];
                }
            },
        )
    }

    fn admit(&mut self) {
        let (ode, idle) = (self.ode, Self::ALL_LANES & !self.busy);
        for lane in lanes_of(idle) {
            let Some(job) = self.retries.pop().or_else(|| self.waiting.next().cloned()) else { break };
            let end = self.request(job.point).map_or(ode.system.end(), |each| each.end(ode));
            let begun = self.occupants[lane].progress.begin(self.points[job.point], end, &mut self.scratch);
            match (begun, &mut *self.destination) {
                (Ok(()), _) => self.seat(lane, job),
                (Err(failure), Destination::Outputs(sink)) => sink(job.point, Err(failure)),
                (Err(failure), Destination::Trajectories(_, sink)) => sink(job.point, Err(failure)),
            }
        }
        let admitted = idle & self.busy;
        self.initial.prepare();
        for (component, initial) in self.block.components.iter_mut().zip(self.initial.run()) {
            lanes_of(admitted).for_each(|lane| component.value[lane] = initial[lane]);
        }
        for lane in lanes_of(admitted) {
            let request = self.request(self.occupants[lane].job.point);
            match (request, &mut self.tracer) {
                (Some(request), Some(tracer)) => tracer.begin(lane, request),
                _ => self.output.begin(lane),
            }
            if !self.block.components.iter().all(|component| component.value[lane].is_finite()) {
                self.finish(lane, Err(Failure::NotFinite));
            } else if self.watch.is_none() {
                self.write_until(lane, ode.system.start);
            } else if let Err(failure) = self.pass_start(lane, request.is_some_and(|each| each.keeps_path)) {
                self.finish(lane, Err(failure));
            }
        }
        self.take_new_inputs();
        for lane in lanes_of(admitted & self.busy) {
            let Job { point, sizes, .. } = &self.occupants[lane].job;
            self.tolerances.begin(&mut self.block, lane, self.points[*point], sizes);
            self.control.begin(&self.block, lane);
            if self.occupants[lane].progress.end == ode.system.start {
                self.finish(lane, Ok(()));
            } else if !self.block.components.iter().all(|component| component.slope[lane].is_finite()) {
                self.finish(lane, Err(Failure::NotFinite));
            }
        }
    }

    /// Gives a lane's present states to its rows up to `time`.
    fn write_until(&mut self, lane: usize, time: f64) {
        match &mut self.tracer {
            Some(tracer) => tracer.write_until(&self.block, lane, time),
            None => self.output.write_until(&self.block, lane, time),
        }
    }

    fn request(&self, point: usize) -> Option<Request<'sink>> {
        if let Destination::Trajectories(requests, _) = &*self.destination {
            Some(requests[point])
        } else {
            None
        }
    }

    fn seat(&mut self, lane: usize, job: Job) {
        let point = self.points[job.point];
        self.busy |= 1 << lane;
        self.control.steps_spent[lane] = job.steps_spent;
        self.occupants[lane].job = job;
        self.initial.bind(lane, |input| parameter(point, input));
        self.enter_segment(lane);
    }

    fn bind(&mut self, lane: usize) {
        let value = |input| self.occupants[lane].progress.input(input);
        self.block.rates.bind(lane, value);
        self.stepper.bind(lane, &value);
        if let Some(watch) = &mut self.watch {
            watch.bind(lane, &value);
        }
    }

    fn enter_segment(&mut self, lane: usize) {
        let Progress { from, to, .. } = self.occupants[lane].progress;
        self.set_out(lane, from, to);
    }

    /// `to` is not past the next breakpoint.
    fn set_out(&mut self, lane: usize, from: f64, to: f64) {
        self.bind(lane);
        let Progress { limit, end, .. } = self.occupants[lane].progress;
        (self.block.origin[lane], self.block.limit[lane], self.block.time[lane]) = (from, limit.min(to), 0.0);
        self.control.aim(lane, to - from, end - from);
    }

    fn take_new_inputs(&mut self) {
        self.stepper.prepare();
        self.block.rates.prepare();
        self.watch.iter_mut().for_each(Watch::prepare);
        self.block.refresh_slopes();
    }

    /// Returns the lanes that have another breakpoint at the same time.
    fn pass_breakpoints(&mut self, lanes: u32) -> u32 {
        let (mut moving, mut again) = (0, 0);
        for lane in lanes_of(lanes) {
            let progress = &mut self.occupants[lane].progress;
            if let Err(failure) = progress.advance(&mut self.scratch) {
                self.finish(lane, Err(failure));
                continue;
            }
            moving |= u32::from(!progress.speeds.is_empty()) << lane;
            again |= u32::from(progress.from == progress.to) << lane;
            self.enter_segment(lane);
        }
        if moving == 0 {
            self.take_new_inputs();
        } else {
            self.jump_sensitivities(moving);
        }
        again
    }

    /// Where a switch moves with a parameter, a state's derivative by it jumps: by the speed of
    /// the switch, times the slope before it less the slope after.
    fn jump_sensitivities(&mut self, lanes: u32) {
        for component in &mut self.block.components {
            component.next_slope = component.slope;
        }
        self.take_new_inputs();
        let (states, sensitivities) = self.block.components.split_at_mut(self.ode.own_states());
        for lane in lanes_of(lanes) {
            let speeds = &self.occupants[lane].progress.speeds;
            for (copy, speed) in sensitivities.chunks_mut(states.len()).zip(speeds) {
                for (sensitivity, state) in copy.iter_mut().zip(&*states) {
                    sensitivity.value[lane] += speed * (state.next_slope[lane] - state.slope[lane]);
                }
            }
        }
        self.block.refresh_slopes();
    }

    /// An outcome stands only if every state was solved finely enough for its size.
    fn conclude(&mut self, lane: usize, outcome: Result<(), Failure>) {
        let Job { sizes, retries, .. } = &mut self.occupants[lane].job;
        if !self.tolerances.measure(&self.block, lane, sizes, true) {
            self.finish(lane, outcome);
        } else if *retries == MOST_RETRIES {
            self.finish(lane, outcome.and(Err(Failure::StepTooSmall)));
        } else {
            let job = self.vacate(lane);
            self.retries.push(Job { retries: job.retries + 1, ..job });
        }
    }

    fn finish(&mut self, lane: usize, outcome: Result<(), Failure>) {
        if outcome.is_err() {
            let (steps, Effort { factorisations, .. }) =
                (self.control.steps_spent[lane] as u64, self.effort(lane));
            Breakdown { time: self.block.origin[lane] + self.block.time[lane], steps, factorisations }
                .record();
        }
        let point = self.vacate(lane).point;
        match &mut *self.destination {
            Destination::Outputs(sink) => {
                sink(point, outcome.map(|()| self.output.recorder.outputs(lane, self.points[point])));
            }
            Destination::Trajectories(_, sink) => {
                let tracer = self.tracer.as_mut().expect("trajectories have a tracer");
                let mut outcome = outcome.and_then(|()| tracer.finish(&self.block, lane, self.is_stiff));
                if let (Ok(trajectory), Some(watch)) = (&mut outcome, &mut self.watch) {
                    watch.annotate(lane, &self.occupants[lane].progress, trajectory);
                }
                sink(point, outcome.map(|trajectory| &*trajectory));
            }
        }
    }

    /// Since the lane's occupant came.
    fn effort(&self, lane: usize) -> Effort {
        let steps = (self.control.steps_spent[lane] - self.occupants[lane].job.steps_spent) as u64;
        Effort { steps, factorisations: if self.is_stiff { steps } else { 0 }, earliest_failure: None }
    }

    fn vacate(&mut self, lane: usize) -> Job {
        self.effort(lane).record();
        self.busy &= !(1 << lane);
        self.control.idle(&self.block, lane);
        take(&mut self.occupants[lane].job)
    }
}
