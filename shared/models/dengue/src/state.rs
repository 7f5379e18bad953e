//! All that one step hands to the next, and how it is on day 0.

use crate::delay::{Lag, Queue};
use crate::scenario::steady_cycle;
use crate::{Coefficients, Scenario};

/// Those who are waiting out a delay.
#[derive(Clone)]
pub(crate) struct Pending {
    /// The susceptible, and the infected.
    pub(crate) larvae: [Queue; 2],
    pub(crate) onsets: Queue,
    pub(crate) recoveries: Queue,
}

#[derive(Clone)]
pub(crate) struct State {
    pub(crate) step: usize,
    /// Densities: the mosquitoes' fields, then susceptible, exposed, infectious and recovered people.
    pub(crate) fields: Vec<f64>,
    pub(crate) pending: Pending,
    pub(crate) dead: Vec<f64>,
    pub(crate) infections: Vec<f64>,
    pub(crate) insecticide: f64,
    pub(crate) cost: f64,
}

impl Scenario<'_> {
    /// The mosquitoes' fields, and the people's.
    #[inline(always)]
    pub(crate) fn split<'f>(&self, fields: &'f [f64]) -> (&'f [f64], [&'f [f64]; 4]) {
        let cells = self.cells;
        let (mosquitoes, people) = fields.split_at(self.mosquito_fields() * cells);
        let field = |index: usize| &people[index * cells..][..cells];
        (mosquitoes, [field(0), field(1), field(2), field(3)])
    }

    #[inline(always)]
    pub(crate) fn split_mut<'f>(&self, fields: &'f mut [f64]) -> (&'f mut [f64], [&'f mut [f64]; 4]) {
        let (mosquitoes, people) = fields.split_at_mut(self.mosquito_fields() * self.cells);
        let (susceptible, rest) = people.split_at_mut(self.cells);
        let (exposed, rest) = rest.split_at_mut(self.cells);
        let (infectious, rest) = rest.split_at_mut(self.cells);
        (mosquitoes, [susceptible, exposed, infectious, &mut rest[..self.cells]])
    }

    pub(crate) fn nothing_pending(&self) -> Pending {
        let Coefficients { aquatic_days, intrinsic_days, infectious_days, .. } = *self.coefficients;
        let queue = |days: f64, survival| {
            Queue::new(Lag::new((days * self.steps_per_day as f64).max(1.0), survival), self.cells)
        };
        Pending {
            larvae: [queue(aquatic_days, 1.0), queue(aquatic_days, 1.0)],
            onsets: queue(intrinsic_days, 1.0),
            recoveries: queue(infectious_days, self.patient_survival),
        }
    }

    pub(crate) fn first_state(&self) -> State {
        let (cells, coefficients) = (self.cells, self.coefficients);
        let mut state = State {
            step: 0,
            fields: vec![0.0; (self.mosquito_fields() + 4) * cells],
            pending: self.nothing_pending(),
            dead: vec![0.0; cells],
            infections: vec![0.0; cells],
            insecticide: 0.0,
            cost: 0.0,
        };
        let (mosquitoes, [susceptible, exposed, infectious, recovered]) = self.split_mut(&mut state.fields);
        mosquitoes[..cells].copy_from_slice(&self.mosquitoes);
        for (cell, &residents) in self.residents.iter().enumerate() {
            recovered[cell] = coefficients.immune * residents;
            susceptible[cell] = residents - recovered[cell];
        }
        let (seen, _) = steady_cycle(self.site.scheme, coefficients.mortality * self.step);
        let laid = |cell: usize| {
            let density = seen * self.mosquitoes[cell];
            self.laying(cell, density) * density
        };
        state.pending.larvae[0].book_history(&(0..cells).map(laid).collect::<Vec<_>>());

        let hectares = self.site.grid.hectares();
        let infectious_mosquitoes = &mut mosquitoes[(self.site.stages + 1) * cells..];
        for (outbreak, &cell) in coefficients.outbreaks.iter().zip(&self.site.outbreak_cells) {
            infectious_mosquitoes[cell] += outbreak.infectious_mosquitoes / hectares;
            exposed[cell] += outbreak.exposed / hectares;
            infectious[cell] += outbreak.infectious / hectares;
            let Pending { onsets, recoveries, .. } = &mut state.pending;
            for (queue, count, days, survival) in [
                (onsets, outbreak.exposed, coefficients.intrinsic_days, 1.0),
                (recoveries, outbreak.infectious, coefficients.infectious_days, self.patient_survival),
            ] {
                // People leave in the middle of a step.
                let steps = ((days - outbreak.age) * self.steps_per_day as f64 - 0.5).max(0.0);
                for (exit, share) in Lag::new(steps, survival).exits(0) {
                    queue.due(exit)[cell] += share * survival.sqrt() * count / hectares;
                }
            }
        }
        state
    }
}
