//! The same model against the data of another replicate.

use std::sync::Arc;

use sinodal_method::Failure;

use super::Evaluator;
use super::data_set::DataSet;
use super::noise::Draws;
use crate::description::Noise;
use crate::failure;

impl Evaluator {
    pub fn is_synthetic(&self) -> bool {
        self.truth.is_some()
    }

    /// Whether the data differ between replicates by themselves.
    pub fn has_noise(&self) -> bool {
        self.truth.as_ref().is_some_and(|truth| truth.noise.is_some_and(|noise| noise.level > 0.0))
    }

    /// Synthetic data are drawn afresh. Measured data gain `added`, and keep their sigmas.
    pub fn replicate(&self, seed: u64, replicate: u64, added: Option<Noise>) -> Result<Evaluator, Failure> {
        let draws = Draws { seed, replicate, output_names: &self.output_names };
        let cells = match (&self.truth, added) {
            (Some(truth), _) if self.has_noise() => truth.observe(draws).map_err(|_| failure::bad_data())?,
            (None, Some(noise)) => {
                let mut cells = self.cells.to_vec();
                draws.disturb(&mut cells, noise);
                cells
            }
            _ => return Ok(self.clone()),
        };
        let data = Arc::new(DataSet::new(&cells, &self.spans, self.shortcuts.as_deref()));
        Ok(Evaluator { data, cells: cells.into(), ..self.clone() })
    }
}
