//! The model forwards in time.

use std::mem::take;

use crate::Scenario;
use crate::state::{Pending, State};
use crate::transport::Jacobi;

/// Sets the dose of each cell on a day.
pub type Doses<'a> = &'a dyn Fn(usize, &mut [f64]);

/// Sums over the site. The last four accumulate from day 0.
pub const TOTALS: [&str; 11] = [
    "susceptible_mosquitoes",
    "exposed_mosquitoes",
    "infectious_mosquitoes",
    "susceptible",
    "exposed",
    "infectious",
    "recovered",
    "dead",
    "infections",
    "insecticide",
    "cost",
];

pub struct Course {
    /// At the start of each day, and the end of the last.
    pub totals: Vec<[f64; TOTALS.len()]>,
    /// For each cell, how many people were infected there, and how many mosquitoes it has at the end.
    pub infections: Vec<f64>,
    pub mosquitoes: Vec<f64>,
}

/// Fields that last no longer than a day.
pub(crate) struct Work {
    pub(crate) doses: Vec<f64>,
    /// Of mosquitoes, over the explicit part of a step.
    pub(crate) survival: Vec<f64>,
    /// The share of susceptible mosquitoes that a step infects.
    pub(crate) caught: Vec<f64>,
    /// A susceptible person's hazard of infection over a step.
    pub(crate) hazard: Vec<f64>,
    pub(crate) spare: [Vec<f64>; 2],
    pub(crate) padded: Vec<f64>,
}

impl Work {
    pub(crate) fn new(cells: usize) -> Work {
        let field = || vec![0.0; cells];
        let spare = [field(), field()];
        Work {
            doses: field(),
            survival: field(),
            caught: field(),
            hazard: field(),
            spare,
            padded: Vec::new(),
        }
    }
}

impl Scenario<'_> {
    pub fn simulate(&self, doses: Doses, days: usize) -> Course {
        let (mut state, mut work) = (self.first_state(), Work::new(self.cells));
        let mut totals = vec![self.totals(&state)];
        for _ in 0..days {
            self.pass_day(&mut state, doses, &mut work, None);
            totals.push(self.totals(&state));
        }
        let mut mosquitoes = vec![0.0; self.cells];
        self.add_up(self.split(&state.fields).0, &mut mosquitoes);
        let counts =
            |field: &[f64]| field.iter().map(|density| density * self.site.grid.hectares()).collect();
        Course { totals, infections: counts(&state.infections), mosquitoes: counts(&mosquitoes) }
    }

    fn totals(&self, state: &State) -> [f64; TOTALS.len()] {
        let count = |field: &[f64]| sum_of(field, |density| density) * self.site.grid.hectares();
        let (mosquitoes, people) = self.split(&state.fields);
        let last = mosquitoes.len() - self.cells;
        let [susceptible, exposed, infectious, recovered] = people.map(count);
        [
            count(&mosquitoes[..self.cells]),
            count(&mosquitoes[self.cells..last]),
            count(&mosquitoes[last..]),
            susceptible,
            exposed,
            infectious,
            recovered,
            count(&state.dead),
            count(&state.infections),
            state.insecticide,
            state.cost,
        ]
    }

    pub(crate) fn spray(&self, day: usize, doses: Doses, work: &mut Work) {
        doses(day, &mut work.doses);
        let days = if self.implicit.is_some() { self.step / 2.0 } else { self.step };
        let survival = |dose: f64| libm::exp(-days * (self.coefficients.mortality + self.potency * dose));
        let unsprayed = survival(0.0);
        for (share, &dose) in work.survival.iter_mut().zip(&work.doses) {
            *share = if dose == 0.0 { unsprayed } else { survival(dose) };
        }
    }

    /// `tape` gains the fields as they are in each step when the mosquitoes have moved and died.
    pub(crate) fn pass_day(
        &self,
        state: &mut State,
        doses: Doses,
        work: &mut Work,
        mut tape: Option<&mut Vec<f64>>,
    ) {
        self.spray(state.step / self.steps_per_day, doses, work);
        let mut burden = self.burden(state) / 2.0;
        for step in 1..=self.steps_per_day {
            for field in self.split_mut(&mut state.fields).0.chunks_exact_mut(self.cells) {
                self.explicit.apply(field, &mut work.padded);
                multiply(field, &work.survival);
            }
            if let Some(tape) = &mut tape {
                tape.extend_from_slice(&state.fields);
            }
            match &self.implicit {
                None => self.finish_explicitly(state, work),
                Some(implicit) => self.finish_symmetrically(state, implicit, work),
            }
            state.pending.larvae.iter_mut().for_each(|queue| queue.due(state.step).fill(0.0));
            state.step += 1;
            burden += if step == self.steps_per_day { 0.5 } else { 1.0 } * self.burden(state);
        }
        let effort = self.coefficients.dose_weight * sum_of(&work.doses, |dose| dose * dose);
        state.cost += self.site.grid.hectares() * (self.step * burden + effort) / 2.0;
        state.insecticide += self.site.grid.hectares() * sum_of(&work.doses, |dose| dose);
    }

    fn burden(&self, state: &State) -> f64 {
        let (_, [_, exposed, infectious, _]) = self.split(&state.fields);
        self.coefficients.exposed_weight * sum_of(exposed, |density| density * density)
            + self.coefficients.infectious_weight * sum_of(infectious, |density| density * density)
    }

    fn finish_explicitly(&self, state: &mut State, work: &mut Work) {
        self.bite(&state.fields, work);
        self.lay(state, 1.0, work);
        self.incubate(state, work);
        self.emerge(state, 1.0);
        self.progress(state);
        self.infect(state, work);
    }

    /// Heun's step for the infection, between halves of all else: second order, since it reads the same backwards.
    fn finish_symmetrically(&self, state: &mut State, implicit: &Jacobi, work: &mut Work) {
        self.emerge(state, 0.5);
        self.lay(state, 0.5, work);
        self.bite(&state.fields, work);
        let (first_mosquitoes, first_hazard) = (self.split(&state.fields).0.to_vec(), work.hazard.clone());
        self.incubate(state, work);
        self.progress(state);
        self.bite(&state.fields, work);
        self.incubate(state, work);
        average(self.split_mut(&mut state.fields).0, &first_mosquitoes);
        average(&mut work.hazard, &first_hazard);
        self.infect(state, work);
        self.lay(state, 0.5, work);
        self.emerge(state, 0.5);
        for field in self.split_mut(&mut state.fields).0.chunks_exact_mut(self.cells) {
            multiply(field, &work.survival);
            implicit.solve(field, &mut work.padded);
        }
    }

    /// What a density of people is divided by to give the share of bites that fall on them.
    #[inline(always)]
    pub(crate) fn hosts(&self, people: &[&[f64]; 4], cell: usize) -> f64 {
        let living = (people[0][cell] + people[1][cell]) + (people[2][cell] + people[3][cell]);
        if living > 0.0 { living + self.coefficients.half_saturation } else { f64::INFINITY }
    }

    pub(crate) fn bite(&self, fields: &[f64], work: &mut Work) {
        let (cells, bites) = (self.cells, self.step * self.coefficients.bites);
        let (mosquitoes, people) = self.split(fields);
        let carriers = &mosquitoes[mosquitoes.len() - cells..][..cells];
        let (caught, hazard) = (&mut work.caught[..cells], &mut work.hazard[..cells]);
        let (to_mosquitoes, to_people) = (self.coefficients.to_mosquitoes, self.coefficients.to_people);
        for cell in 0..cells {
            let contact = bites / self.hosts(&people, cell);
            caught[cell] = (to_mosquitoes * contact * people[2][cell]).min(1.0);
            hazard[cell] = to_people * contact * carriers[cell];
        }
    }

    pub(crate) fn add_up(&self, mosquitoes: &[f64], total: &mut [f64]) {
        total.copy_from_slice(&mosquitoes[..self.cells]);
        for field in mosquitoes[self.cells..].chunks_exact(self.cells) {
            total.iter_mut().zip(field).for_each(|(total, density)| *total += density);
        }
    }

    fn lay(&self, state: &mut State, share: f64, work: &mut Work) {
        let (mosquitoes, _) = self.split(&state.fields);
        let [healthy, infected] = &mut work.spare;
        self.add_up(mosquitoes, healthy);
        let carriers = &mosquitoes[mosquitoes.len() - self.cells..];
        for (cell, ((healthy, infected), carriers)) in
            healthy.iter_mut().zip(infected).zip(carriers).enumerate()
        {
            let (laying, passing) =
                (share * self.laying(cell, *healthy), self.coefficients.to_offspring * carriers);
            (*healthy, *infected) = (laying * (*healthy - passing), laying * passing);
        }
        state
            .pending
            .larvae
            .iter_mut()
            .zip(&work.spare)
            .for_each(|(queue, eggs)| queue.book(state.step, eggs));
    }

    fn emerge(&self, state: &mut State, share: f64) {
        let (mosquitoes, _) = self.split_mut(&mut state.fields);
        for (queue, first) in state.pending.larvae.iter_mut().zip([0, mosquitoes.len() - self.cells]) {
            let adults = mosquitoes[first..].iter_mut().zip(queue.due(state.step));
            adults.for_each(|(density, larvae)| *density += share * *larvae);
        }
    }

    fn incubate(&self, state: &mut State, work: &mut Work) {
        let (susceptible, rest) = self.split_mut(&mut state.fields).0.split_at_mut(self.cells);
        let (stages, carriers) = rest.split_at_mut(self.site.stages * self.cells);
        let moving = &mut work.spare[0][..];
        for ((density, moving), caught) in susceptible.iter_mut().zip(&mut *moving).zip(&work.caught) {
            *moving = caught * *density;
            *density -= *moving;
        }
        for stage in stages.chunks_exact_mut(self.cells) {
            for (density, moving) in stage.iter_mut().zip(&mut *moving) {
                let leaving = self.ripening * *density;
                (*density, *moving) = (*density - leaving + *moving, leaving);
            }
        }
        carriers.iter_mut().zip(moving).for_each(|(density, moving)| *density += *moving);
    }

    /// People fall ill, recover and die. Those who come or go in a step are at risk for half of it.
    fn progress(&self, state: &mut State) {
        let (_, [_, exposed, infectious, recovered]) = self.split_mut(&mut state.fields);
        let Pending { onsets, recoveries, .. } = &mut state.pending;
        let (cells, whole, half) = (self.cells, self.patient_survival, self.patient_survival.sqrt());
        let (onsets, dead) = (&mut onsets.due(state.step)[..cells], &mut state.dead[..cells]);
        recoveries.book(state.step, onsets);
        let recoveries = &mut recoveries.due(state.step)[..cells];
        for cell in 0..cells {
            let (ill, well) = (take(&mut onsets[cell]), take(&mut recoveries[cell]));
            // Those who leave are those who came, so only rounding can take a compartment below zero.
            exposed[cell] = (exposed[cell] - ill).max(0.0);
            dead[cell] += (1.0 - whole) * infectious[cell] + (1.0 - half) * (ill - well);
            infectious[cell] = (whole * infectious[cell] + half * (ill - well)).max(0.0);
            recovered[cell] += well;
        }
    }

    fn infect(&self, state: &mut State, work: &mut Work) {
        let (_, [susceptible, exposed, ..]) = self.split_mut(&mut state.fields);
        let cells = self.cells;
        let (infected, infections) = (&mut work.spare[0][..cells], &mut state.infections[..cells]);
        for (cell, &hazard) in work.hazard[..cells].iter().enumerate() {
            infected[cell] = susceptible[cell] * risk(hazard);
            susceptible[cell] -= infected[cell];
            exposed[cell] += infected[cell];
            infections[cell] += infected[cell];
        }
        state.pending.onsets.book(state.step, infected);
    }
}

/// The chance of infection. Unlike the hazard, it stays below 1 where a few people meet many mosquitoes.
#[inline(always)]
pub(crate) fn risk(hazard: f64) -> f64 {
    if hazard == 0.0 { 0.0 } else { -libm::expm1(-hazard) }
}

pub(crate) fn multiply(field: &mut [f64], factors: &[f64]) {
    field.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
}

fn average(field: &mut [f64], other: &[f64]) {
    field.iter_mut().zip(other).for_each(|(value, other)| *value = (*value + other) / 2.0);
}

/// Four partial sums have one order on every host, yet can use vector instructions.
fn sum_of(field: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let mut sums = [0.0; 4];
    let (blocks, rest) = field.as_chunks::<4>();
    for block in blocks {
        sums.iter_mut().zip(block).for_each(|(sum, &value)| *sum += term(value));
    }
    sums.iter_mut().zip(rest).for_each(|(sum, &value)| *sum += term(value));
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}
