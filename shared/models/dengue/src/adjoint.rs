//! The cost's derivative by every dose: the explicit step, transposed and taken backwards.
//!
//! The way back needs the fields of every step. The way out keeps only checkpoints, and the stretch after
//! each is simulated again when its turn comes, so memory grows as the square root of the days.

use crate::state::{Pending, State};
use crate::step::{Doses, Work, multiply, risk};
use crate::{Coefficients, Scenario};

/// The way out.
pub struct Trace {
    pub cost: f64,
    days: usize,
    checkpoints: Vec<State>,
}

/// The cost's derivative by each part of a [`State`].
struct Prices {
    fields: Vec<f64>,
    pending: Pending,
    /// By the values of [`Work`] with these names.
    caught: Vec<f64>,
    hazard: Vec<f64>,
    /// By the total of mosquitoes.
    total: Vec<f64>,
}

impl Scenario<'_> {
    pub fn trace(&self, doses: Doses, days: usize) -> Trace {
        let (mut state, mut work) = (self.first_state(), Work::new(self.cells));
        let (stretch, mut checkpoints) = (self.days_between_checkpoints(days), Vec::new());
        for day in 0..days {
            if day % stretch == 0 {
                checkpoints.push(state.clone());
            }
            self.pass_day(&mut state, doses, &mut work, None);
        }
        Trace { cost: state.cost, days, checkpoints }
    }

    /// Memory is least where the checkpoints together are as large as the fields of one stretch.
    fn days_between_checkpoints(&self, days: usize) -> usize {
        let Coefficients { aquatic_days, intrinsic_days, infectious_days, .. } = *self.coefficients;
        let fields = (self.mosquito_fields() + 4) as f64;
        let checkpoint_days = (2.0 * aquatic_days + intrinsic_days + infectious_days) / fields + self.step;
        ((days as f64 * checkpoint_days).sqrt().ceil() as usize).max(1)
    }

    /// Gives `sink` each day, the last first, with the derivative by each cell's dose. `doses` are the trace's.
    pub fn gradient(&self, trace: Trace, doses: Doses, sink: &mut dyn FnMut(usize, &[f64])) {
        assert!(self.implicit.is_none(), "only the explicit step has an adjoint");
        let (cells, size) = (self.cells, (self.mosquito_fields() + 4) * self.cells);
        let (mut work, transposed) = (Work::new(cells), self.flows.explicit_transposed(self.step));
        let field = || vec![0.0; cells];
        let mut prices = Prices {
            fields: vec![0.0; size],
            pending: self.nothing_pending(),
            caught: field(),
            hazard: field(),
            total: field(),
        };
        let stretch = self.days_between_checkpoints(trace.days).min(trace.days);
        let mut tape = Vec::with_capacity(stretch * self.steps_per_day * size);
        let (mut end, mut slopes) = (trace.days, field());
        for mut state in trace.checkpoints.into_iter().rev() {
            let days = state.step / self.steps_per_day..end;
            tape.clear();
            days.clone().for_each(|_| self.pass_day(&mut state, doses, &mut work, Some(&mut tape)));
            if end == trace.days {
                self.price_burden(&state.fields, 0.5, &mut prices);
            }
            end = days.start;
            for (day, record) in days.zip(tape.chunks_exact(self.steps_per_day * size)).rev() {
                self.spray(day, doses, &mut work);
                slopes.fill(0.0);
                for (within, fields) in record.chunks_exact(size).enumerate().rev() {
                    self.undo_meeting(day * self.steps_per_day + within, fields, &mut prices, &mut work);
                    self.price_burden(fields, 1.0, &mut prices);
                    let own = self.split_mut(&mut prices.fields).0.chunks_exact_mut(cells);
                    for (price, densities) in own.zip(fields.chunks_exact(cells)) {
                        for (((price, total), slope), density) in
                            price.iter_mut().zip(&prices.total).zip(&mut slopes).zip(densities)
                        {
                            *price += total;
                            *slope += *price * density;
                        }
                        multiply(price, &work.survival);
                        transposed.apply(price, &mut work.padded);
                    }
                }
                let effort = self.coefficients.dose_weight * self.site.grid.hectares();
                for (slope, dose) in slopes.iter_mut().zip(&work.doses) {
                    *slope = effort * dose - self.potency * self.step * *slope;
                }
                sink(day, &slopes);
            }
        }
    }

    fn price_burden(&self, fields: &[f64], steps: f64, prices: &mut Prices) {
        let (_, [_, exposed, infectious, _]) = self.split(fields);
        let (_, [_, of_exposed, of_infectious, _]) = self.split_mut(&mut prices.fields);
        let Coefficients { exposed_weight, infectious_weight, .. } = *self.coefficients;
        for (prices, densities, weight) in
            [(of_exposed, exposed, exposed_weight), (of_infectious, infectious, infectious_weight)]
        {
            let weight = weight * steps * self.step * self.site.grid.hectares();
            prices.iter_mut().zip(densities).for_each(|(price, density)| *price += weight * density);
        }
    }

    /// All that happens within cells, in reverse. It leaves `total` to be added to each of the mosquitoes' fields.
    fn undo_meeting(&self, step: usize, fields: &[f64], prices: &mut Prices, work: &mut Work) {
        self.bite(fields, work);
        self.undo_illness(step, fields, prices, work);
        let (mosquitoes, _) = self.split(&prices.fields);
        for (queue, first) in prices.pending.larvae.iter_mut().zip([0, mosquitoes.len() - self.cells]) {
            queue.due(step).copy_from_slice(&mosquitoes[first..][..self.cells]);
        }
        self.undo_incubation(fields, prices, work);
        self.undo_laying(step, fields, prices, work);
        self.undo_biting(fields, prices, work);
    }

    fn undo_illness(&self, step: usize, fields: &[f64], prices: &mut Prices, work: &mut Work) {
        let (cells, whole, half) = (self.cells, self.patient_survival, self.patient_survival.sqrt());
        let (_, [at_risk, ..]) = self.split(fields);
        let (_, [susceptible, exposed, infectious, recovered]) = self.split_mut(&mut prices.fields);
        let Pending { onsets, recoveries, .. } = &mut prices.pending;
        let [later_onset, later_recovery] = &mut work.spare;
        onsets.gather(step, later_onset);
        recoveries.gather(step, later_recovery);
        let (onsets, recoveries) = (onsets.due(step), recoveries.due(step));
        for cell in 0..cells {
            let (infection, risk) =
                (exposed[cell] - susceptible[cell] + later_onset[cell], risk(work.hazard[cell]));
            prices.hazard[cell] = infection * at_risk[cell] * (1.0 - risk);
            susceptible[cell] += infection * risk;
            onsets[cell] = half * infectious[cell] - exposed[cell] + later_recovery[cell];
            recoveries[cell] = recovered[cell] - half * infectious[cell];
            infectious[cell] *= whole;
        }
    }

    fn undo_incubation(&self, fields: &[f64], prices: &mut Prices, work: &Work) {
        let cells = self.cells;
        let (susceptible, mut rest) = self.split_mut(&mut prices.fields).0.split_at_mut(cells);
        let (of_caught, caught) = (&mut prices.caught[..cells], &work.caught[..cells]);
        for (cell, (next, density)) in rest[..cells].iter().zip(fields).enumerate() {
            let gain = next - susceptible[cell];
            of_caught[cell] = gain * density;
            susceptible[cell] += gain * caught[cell];
        }
        for _ in 0..self.site.stages {
            let (stage, later) = rest.split_at_mut(cells);
            stage.iter_mut().zip(&*later).for_each(|(price, next)| *price += self.ripening * (next - *price));
            rest = later;
        }
    }

    fn undo_laying(&self, step: usize, fields: &[f64], prices: &mut Prices, work: &mut Work) {
        let (cells, to_offspring) = (self.cells, self.coefficients.to_offspring);
        let (mosquitoes, _) = self.split(fields);
        let last = mosquitoes.len() - cells;
        let (carriers, of_carriers) = (&mosquitoes[last..][..cells], &mut prices.fields[last..][..cells]);
        prices
            .pending
            .larvae
            .iter_mut()
            .zip(&mut work.spare)
            .for_each(|(queue, sums)| queue.gather(step, sums));
        let (healthy, infected) = (&work.spare[0][..cells], &work.spare[1][..cells]);
        let (fertility, crowding) = (&self.fertility[..cells], &self.crowding[..cells]);
        let total = &mut prices.total[..cells];
        self.add_up(mosquitoes, total);
        for cell in 0..cells {
            let (laying, passing) =
                (self.laying(cell, total[cell]), to_offspring * (infected[cell] - healthy[cell]));
            let of_laying = healthy[cell] * total[cell] + passing * carriers[cell];
            let crowded = if laying > 0.0 { fertility[cell] * crowding[cell] } else { 0.0 };
            of_carriers[cell] += laying * passing;
            total[cell] = laying * healthy[cell] - crowded * of_laying;
        }
    }

    fn undo_biting(&self, fields: &[f64], prices: &mut Prices, work: &Work) {
        let (cells, bites) = (self.cells, self.step * self.coefficients.bites);
        let Coefficients { to_mosquitoes, to_people, .. } = *self.coefficients;
        let (_, people) = self.split(fields);
        let (mosquitoes, [susceptible, exposed, infectious, recovered]) = self.split_mut(&mut prices.fields);
        let carriers = &mut mosquitoes[(self.site.stages + 1) * cells..][..cells];
        let (of_caught, of_hazard) = (&prices.caught[..cells], &prices.hazard[..cells]);
        let (caught, hazard) = (&work.caught[..cells], &work.hazard[..cells]);
        for cell in 0..cells {
            let per_host = 1.0 / self.hosts(&people, cell);
            let dilution = per_host * (of_caught[cell] * caught[cell] + of_hazard[cell] * hazard[cell]);
            carriers[cell] += of_hazard[cell] * to_people * bites * per_host;
            susceptible[cell] -= dilution;
            exposed[cell] -= dilution;
            infectious[cell] += of_caught[cell] * to_mosquitoes * bites * per_host - dilution;
            recovered[cell] -= dilution;
        }
    }
}
