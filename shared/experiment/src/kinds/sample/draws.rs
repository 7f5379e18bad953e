//! The draws, which stay in the chunks of the stages that made them.

use serde::{Deserialize, Serialize};
use sinodal_method::Domain;

use super::jobs;
use super::posterior::Posterior;
use crate::work::batch::{BatchId, Halt, Records};

/// Where they are. It is stored with a run, so a new field needs `serde(default)`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct StoredDraws {
    pub(super) chains: usize,
    /// The most draws of a chain. Where the stages kept more states, the draws are evenly chosen.
    pub(super) longest: usize,
    /// Each stage, with how many states it kept of every chain. They come first in a chain's record.
    pub(super) stages: Vec<(BatchId, usize)>,
    /// It has a row of derived quantities for each draw.
    pub(super) derived: Option<BatchId>,
}

impl StoredDraws {
    /// Of each chain.
    pub(super) fn length(&self) -> usize {
        self.kept() / self.stride()
    }

    fn kept(&self) -> usize {
        self.stages.iter().map(|(_, kept)| kept).sum()
    }

    fn stride(&self) -> usize {
        self.kept().div_ceil(self.longest.max(1)).max(1)
    }

    pub(super) fn read(&self, posterior: &Posterior, records: &mut dyn Records) -> Result<Draws, Halt> {
        let (size, length, stride, mut done) = (posterior.unknowns.len(), self.length(), self.stride(), 0);
        let (mut values, mut ln_densities) =
            (vec![0.0; self.chains * length * size], vec![0.0; self.chains * length]);
        for &(batch, kept) in &self.stages {
            let numbers = jobs::read(records, batch)?.numbers;
            let width = numbers.len() / self.chains;
            if width < kept * (size + 1) || width == 0 {
                return Err(Halt::unreadable_record());
            }
            for (chain, record) in numbers.chunks(width).take(self.chains).enumerate() {
                let states = (done + 1..).zip(record.chunks(size + 1).take(kept));
                for (number, state) in states.filter(|(number, _)| number % stride == 0) {
                    let index = chain * length + number / stride - 1;
                    let own = values[index * size..].iter_mut();
                    own.zip(posterior.draw_at(state)).for_each(|(own, value)| *own = value);
                    ln_densities[index] = state[size];
                }
            }
            done += kept;
        }
        let derived = self.derived.map(|batch| jobs::read(records, batch)).transpose()?;
        Ok(Draws {
            length,
            size,
            values,
            ln_densities,
            derived: derived.map_or(Vec::new(), |rows| rows.numbers),
        })
    }
}

/// By chain. A *quantity* is an unknown, or after those a derived one.
pub(super) struct Draws {
    /// Of each chain.
    pub(super) length: usize,
    /// How many unknowns there are.
    pub(super) size: usize,
    pub(super) values: Vec<f64>,
    pub(super) ln_densities: Vec<f64>,
    pub(super) derived: Vec<f64>,
}

impl Draws {
    pub(super) fn count(&self) -> usize {
        self.ln_densities.len()
    }

    pub(super) fn get(&self, index: usize) -> &[f64] {
        &self.values[index * self.size..][..self.size]
    }

    pub(super) fn derived_count(&self) -> usize {
        self.derived.len() / self.count().max(1)
    }

    pub(super) fn derived_of(&self, index: usize) -> &[f64] {
        &self.derived[index * self.derived_count()..][..self.derived_count()]
    }

    pub(super) fn column(&self, quantity: usize) -> Vec<f64> {
        match quantity.checked_sub(self.size) {
            None => self.values[quantity..].iter().step_by(self.size).copied().collect(),
            Some(own) => self.derived[own..].iter().step_by(self.derived_count()).copied().collect(),
        }
    }

    /// The indices of at most so many, evenly spaced.
    pub(super) fn some(&self, most: usize) -> impl Iterator<Item = usize> + use<> {
        let (all, count) = (self.count(), most.min(self.count()));
        (0..count).map(move |place| place * all / count)
    }

    /// The draw at which the posterior is densest, on the parameters' own scales. Ties go to the first.
    pub(super) fn densest(&self, posterior: &Posterior) -> &[f64] {
        let height = |index: usize| {
            let logarithmic = posterior.unknowns.iter().zip(self.get(index));
            let logarithmic =
                logarithmic.filter(|(own, _)| own.coordinate.is_log && *own.domain() == Domain::Real);
            self.ln_densities[index] + logarithmic.map(|(_, &value)| libm::log(value)).sum::<f64>()
        };
        let heights = (0..self.count()).map(|index| (index, height(index)));
        self.get(heights.min_by(|a, b| b.1.total_cmp(&a.1)).map_or(0, |(index, _)| index))
    }
}
