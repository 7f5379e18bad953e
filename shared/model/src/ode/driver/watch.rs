//! The events, switches and peaks of a block's lanes, in each step and at each stop.

use std::mem::take;

use sinodal_expr::Input;
use sinodal_expr::tape::{InstructionSet, Lanes};

use super::super::block::{Block, lanes_of};
use super::super::breakpoints::Progress;
use super::super::control::Control;
use super::super::hybrid::Hybrid;
use super::super::trajectory::{Cause, Instant, Trajectory};
use super::Occupant;
use super::crossings::{Crossing, Crossings};
use super::peaks::Peaks;
use crate::events::{Agenda, EVENT_CHATTER, Moment};
use crate::interface::Failure;

/// With more crossings than this, as of `floor(1e6 * x)`, the rates' switches are left to the step control.
const MOST_HELD_CROSSINGS: u64 = 2000;

pub(super) struct Watch<'a, const N: usize> {
    hybrid: &'a Hybrid,
    crossings: Crossings<'a, N>,
    peaks: Peaks<'a, N>,
    courses: Vec<Course>,
    /// The lanes whose rates hold switches.
    holding: u32,
    states: Vec<f64>,
}

/// Of one lane's point.
#[derive(Default)]
struct Course {
    agenda: Agenda,
    /// What ended its last step, if a switch did.
    crossing: Option<Crossing>,
    /// How many there have been of switches in the rates alone, and of the others.
    crossing_counts: [u64; 2],
    /// `None` unless its path is kept.
    instants: Option<Vec<Instant>>,
}

impl<'a, const N: usize> Watch<'a, N> {
    pub(super) fn new(hybrid: &'a Hybrid, instructions: InstructionSet) -> Self {
        Watch {
            hybrid,
            crossings: Crossings::new(hybrid, instructions),
            peaks: Peaks::new(hybrid, instructions),
            courses: (0..N).map(|_| Course::default()).collect(),
            holding: 0,
            states: Vec::new(),
        }
    }

    pub(super) fn begin(
        &mut self,
        lane: usize,
        progress: &mut Progress,
        keeps_path: bool,
    ) -> Result<(), Failure> {
        self.crossings.begin(lane);
        self.peaks.begin(lane);
        self.holding |= u32::from(self.hybrid.holds_rates()) << lane;
        progress.held_on_states().fill(0.0);
        let course = &mut self.courses[lane];
        (course.crossing, course.crossing_counts, course.instants) =
            (None, [0; 2], keeps_path.then(Vec::new));
        course.agenda.begin(&self.hybrid.rules, &|input| progress.input(input), progress.end)
    }

    pub(super) fn bind(&mut self, lane: usize, value: &dyn Fn(Input) -> f64) {
        self.crossings.sampler.frame.bind(lane, value);
        self.peaks.sampler.frame.bind(lane, value);
    }

    pub(super) fn prepare(&mut self) {
        self.crossings.sampler.frame.prepare();
        self.peaks.sampler.frame.prepare();
    }

    pub(super) fn next_time(&self, lane: usize) -> f64 {
        self.courses[lane].agenda.next_time()
    }

    /// Whether it has anything to look for within a step.
    pub(super) fn reads_steps(&self) -> bool {
        !self.hybrid.switches.is_empty() || !self.hybrid.peaks.is_empty()
    }

    /// Looks through the good trial steps of the `busy` lanes. Returns the lanes whose step was spoiled while they
    /// held a switch, as where `if(x > 0, sqrt(x), 0)` was held past zero.
    #[inline(never)]
    pub(super) fn inspect(
        &mut self,
        block: &mut Block<N>,
        control: &mut Control<N>,
        occupants: &[Occupant],
        busy: u32,
    ) -> u32 {
        block.instructions.run::<N, _>(
            #[inline(always)]
            || {
                let good =
                    busy & Lanes::<N>::mask(|lane| (block.error[lane] <= 1.0) & (block.step[lane] > 0.0));
                if good != 0 && !self.hybrid.switches.is_empty() {
                    for lane in lanes_of(good & self.crossings.suspect_lanes(block)) {
                        let crossing = self.crossings.cut(block, lane, &occupants[lane].progress);
                        if let Some(crossing) = crossing {
                            block.horizon[lane] = crossing.time;
                            control.stop_at(lane, block.next_time[lane]);
                        }
                        self.courses[lane].crossing = crossing;
                    }
                }
                if good != 0 && !self.hybrid.peaks.is_empty() {
                    let fixed = |lane: usize, input| occupants[lane].progress.input(input);
                    self.peaks.observe(block, [good, control.stopping(block)], &fixed);
                }
                busy & self.holding & Lanes::<N>::mask(|lane| block.error[lane].is_nan())
            },
        )
    }

    /// Lets a lane's rates make their comparisons themselves from now on. Says whether they had not before.
    pub(super) fn release(&mut self, lane: usize, progress: &mut Progress) -> bool {
        let was_holding = self.holding >> lane & 1 == 1;
        self.holding &= !(1 << lane);
        progress.held_on_states()[self.hybrid.switches.len()] = 1.0;
        was_holding
    }

    /// Whether most of so many steps ended in a test's crossing.
    pub(super) fn is_spent_on_tests(&self, lane: usize, steps: u64) -> bool {
        4 * self.courses[lane].crossing_counts[1] > steps
    }

    /// Carries out all that is due at a lane's horizon, and holds the switches as they then are.
    pub(super) fn pass(
        &mut self,
        block: &mut Block<N>,
        lane: usize,
        progress: &mut Progress,
    ) -> Result<(), Failure> {
        let (time, crossing) = (block.horizon[lane], self.courses[lane].crossing.take());
        if let Some(crossing) = crossing {
            self.count(lane, crossing, progress)?;
        }
        self.states.clear();
        self.states.extend(block.components.iter().map(|component| component.value[lane]));
        self.keep_appointments(lane, time, false, progress)?;

        let delay = self.courses[lane].agenda.delay_ending(time);
        let cause = crossing.map(|each| Cause::Crossing(each.switch)).or(delay.map(Cause::Delay));
        let mut instant = self.open_instant(lane, time, cause.unwrap_or(Cause::Same));
        let mut settle = |progress: &Progress| {
            let log = instant.as_mut().map(|instant| &mut instant.acts);
            let mut now =
                Moment { time, states: &mut self.states, fixed: &|input| progress.input(input), log };
            self.courses[lane].agenda.settle(&self.hybrid.rules, &mut now)
        };
        if let Some(Crossing { switch, has_leapt: true, .. }) = crossing {
            progress.held_on_states()[switch] = 1.0;
            settle(progress)?;
            progress.held_on_states()[switch] = 0.0;
        }
        settle(progress)?;
        self.crossings.hold(lane, time, &self.states, progress);
        self.close_instant(lane, instant, progress);

        self.keep_appointments(lane, time, true, progress)?;
        block
            .components
            .iter_mut()
            .zip(&self.states)
            .for_each(|(component, &value)| component.value[lane] = value);
        Ok(())
    }

    /// Rates that chatter are sliding along their switch, which short steps can follow. Events that do have no meaning.
    fn count(&mut self, lane: usize, crossing: Crossing, progress: &mut Progress) -> Result<(), Failure> {
        let switch = &self.hybrid.switches[crossing.switch];
        let counts = &mut self.courses[lane].crossing_counts;
        counts[usize::from(switch.is_in_tests)] += 1;
        let is_restless = crossing.is_chatter || counts[0] > MOST_HELD_CROSSINGS;
        let is_mended = is_restless && switch.is_in_rates && self.release(lane, progress);
        if crossing.is_chatter && !is_mended { Err(Failure::Other(EVENT_CHATTER)) } else { Ok(()) }
    }

    fn keep_appointments(
        &mut self,
        lane: usize,
        time: f64,
        is_afterwards: bool,
        progress: &mut Progress,
    ) -> Result<(), Failure> {
        while let Some(appointment) = self.courses[lane].agenda.next_appointment(time, is_afterwards) {
            let mut instant = self.open_instant(lane, time, Cause::Appointment(appointment));
            let log = instant.as_mut().map(|instant| &mut instant.acts);
            let mut now =
                Moment { time, states: &mut self.states, fixed: &|input| progress.input(input), log };
            self.courses[lane].agenda.keep(&self.hybrid.rules, appointment, &mut now)?;
            self.close_instant(lane, instant, progress);
        }
        Ok(())
    }

    fn open_instant(&self, lane: usize, time: f64, cause: Cause) -> Option<Instant> {
        let (acts, after, held) = Default::default();
        let open = |_| Instant { time, cause, before: self.states.clone(), acts, after, held };
        self.courses[lane].instants.as_ref().map(open)
    }

    fn close_instant(&mut self, lane: usize, instant: Option<Instant>, progress: &mut Progress) {
        if let (Some(instants), Some(instant)) = (&mut self.courses[lane].instants, instant) {
            instants.push(Instant {
                after: self.states.clone(),
                held: progress.held_on_states().to_vec(),
                ..instant
            });
        }
    }

    /// Adds what derivatives need to the trajectory of a lane that has ended.
    pub(super) fn annotate(&mut self, lane: usize, progress: &Progress, trajectory: &mut Trajectory) {
        trajectory.instants = take(&mut self.courses[lane].instants).unwrap_or_default();
        trajectory.summits.clear();
        trajectory.summits.extend(self.peaks.summits(lane));
        trajectory.was_released = progress.is_released();
    }
}
