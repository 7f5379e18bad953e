//! The sampler's hold on whoever evaluates the posterior.

use sinodal_method::Stream;

use crate::chains::{Counts, Halted, Kernel, Stage, is_inside};

/// Whatever gets the evaluations done. No answer may depend on how it divides them.
pub trait Workforce {
    fn enter(&mut self, phase: Phase);

    /// As [`crate::Densities`], for positions that follow one another.
    fn densities(&mut self, positions: &[f64]) -> Result<Vec<f64>, Halted>;

    /// What [`Stage::advance`] gives for all the chains.
    fn advance(&mut self, stage: &Stage, states: &[f64]) -> Result<Vec<f64>, Halted>;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    WarmUp,
    /// The states that its stages keep are the draws, unless another warm-up follows.
    Draws,
    /// The same chains go on for as many states again.
    LongerDraws,
}

pub(crate) struct Crew<'a> {
    pub(crate) workforce: &'a mut dyn Workforce,
    /// Nothing outside them is evaluated.
    pub(crate) walls: Vec<[f64; 2]>,
    pub(crate) evaluations: u64,
    pub(crate) failed: u64,
    seed: u64,
    /// The most steps of one stage.
    longest_stage: u64,
    stages: u64,
    streams: u64,
}

/// What all the chains did over some steps.
pub(crate) struct Trace {
    /// The kept states, by chain.
    pub(crate) states: Vec<f64>,
    /// How many each chain kept.
    pub(crate) kept: usize,
    pub(crate) counts: Counts,
}

impl<'a> Crew<'a> {
    pub(crate) fn new(
        workforce: &'a mut dyn Workforce,
        walls: Vec<[f64; 2]>,
        seed: u64,
        longest_stage: u64,
    ) -> Self {
        Crew { workforce, walls, evaluations: 0, failed: 0, seed, longest_stage, stages: 0, streams: 0 }
    }

    pub(crate) fn state_width(&self) -> usize {
        self.walls.len() + 1
    }

    /// Another each time.
    pub(crate) fn stream(&mut self) -> Stream {
        self.streams += 1;
        Stream::new(self.seed, "warm-up", self.streams)
    }

    /// Minus infinity outside the walls, and where the model fails.
    pub(crate) fn densities(&mut self, positions: &[Vec<f64>]) -> Result<Vec<f64>, Halted> {
        let inside = positions.iter().filter(|position| is_inside(&self.walls, position));
        let inside: Vec<f64> = inside.flatten().copied().collect();
        let found = if inside.is_empty() { Vec::new() } else { self.workforce.densities(&inside)? };
        self.evaluations += found.len() as u64;
        self.failed += found.iter().filter(|density| density.is_nan()).count() as u64;
        let mut found = found.into_iter();
        let density = |position: &Vec<f64>| {
            let own = if is_inside(&self.walls, position) { found.next() } else { None };
            own.filter(|density| density.is_finite()).unwrap_or(f64::NEG_INFINITY)
        };
        Ok(positions.iter().map(density).collect())
    }

    /// Advances the chains that have these `states`, until each has kept so many at this spacing.
    pub(crate) fn run(
        &mut self,
        kernel: &Kernel,
        states: &mut [f64],
        kept: usize,
        spacing: u64,
    ) -> Result<Trace, Halted> {
        let (width, total) = (self.state_width(), kept as u64 * spacing);
        let mut trace = Trace { states: vec![0.0; states.len() * kept], kept, counts: Counts::NONE };
        let mut stage =
            Stage { index: 0, kernel: kernel.clone(), walls: self.walls.clone(), steps: 0..0, spacing };
        for start in (0..total).step_by(self.longest_stage as usize) {
            self.stages += 1;
            (stage.index, stage.steps) = (self.stages, start..total.min(start + self.longest_stage));
            let records = self.workforce.advance(&stage, states)?;
            let chains = states.chunks_mut(width).zip(trace.states.chunks_mut(kept * width));
            for ((state, all), record) in chains.zip(records.chunks(stage.record_width())) {
                let (own, rest) = record.split_at(stage.kept_count() * width);
                all[(start / spacing) as usize * width..][..own.len()].copy_from_slice(own);
                state.copy_from_slice(&rest[..width]);
                trace.counts.add(&rest[width..]);
            }
        }
        self.evaluations += trace.counts.evaluations as u64;
        self.failed += trace.counts.failed as u64;
        Ok(trace)
    }
}

impl Trace {
    /// One number of every kept state, by chain.
    pub(crate) fn column(&self, index: usize, width: usize) -> Vec<f64> {
        self.states.iter().skip(index).step_by(width).copied().collect()
    }
}
