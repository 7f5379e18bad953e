//! Data made from known parameters.

use sinodal_expr::Excerpt;
use sinodal_model::{Kind, Simd};

use super::noise::Draws;
use super::predictor::{Predictor, row_count};
use crate::description::{Cell, Description, Noise, OBSERVED, Sample, Synthetic, SyntheticError};

/// The truth is solved this much more closely than the study, or a fit would recover its own error.
const TIGHTENING: f64 = 1e-4;
/// Below this, rounding swamps a solver's estimate of its error.
const TIGHTEST_RTOL: f64 = 1e-13;
const LOOSEST_RTOL: f64 = 1e-8;
const STEP_BUDGET_FACTOR: u64 = 100;

/// The values without noise, from which any number of replicates can be drawn.
pub(super) struct Truth {
    series: Vec<ExactSeries>,
    samples: Vec<Sample>,
    pub(super) noise: Option<Noise>,
}

struct ExactSeries {
    output: usize,
    by_row: Vec<f64>,
    sigma: Excerpt,
}

impl Truth {
    pub(super) fn solve(
        recipe: &Synthetic,
        description: &Description,
        simd: Simd,
    ) -> Result<Truth, SyntheticError> {
        let mut generator = recipe.generator.clone();
        if let Kind::Ode(_, options) = &mut generator.kind {
            options.rtol = (options.rtol * TIGHTENING).clamp(TIGHTEST_RTOL, LOOSEST_RTOL).min(options.rtol);
            options.atol *= TIGHTENING;
            options.max_steps = options.max_steps.saturating_mul(STEP_BUDGET_FACTOR);
        }
        let rows = row_count(&generator.kind);
        let values =
            Predictor::of(generator, simd).predict_one(&recipe.truth).map_err(SyntheticError::Truth)?;
        let series = (recipe.series.iter().zip(values.chunks(rows)))
            .map(|(series, exact)| ExactSeries {
                output: series.output,
                by_row: exact.to_vec(),
                sigma: Excerpt::new(&description.graph, &[series.sigma]),
            })
            .collect();
        Ok(Truth { series, samples: recipe.samples.clone(), noise: recipe.noise })
    }

    /// In canonical order.
    pub(super) fn observe(&self, draws: Draws) -> Result<Vec<Cell>, SyntheticError> {
        let (mut cells, mut scratch) =
            (Vec::with_capacity(self.series.len() * self.samples.len()), Vec::new());
        for ExactSeries { output, by_row, sigma } in &self.series {
            let (output, first) = (*output, cells.len());
            let exact =
                |sample: &Sample| Cell { output, row: sample.row, observed: by_row[sample.row], sigma: 1.0 };
            cells.extend(self.samples.iter().map(exact));
            let cells = &mut cells[first..];
            if let Some(noise) = self.noise {
                draws.disturb(cells, noise);
            }
            for (cell, &Sample { time, .. }) in cells.iter_mut().zip(&self.samples) {
                let observed = cell.observed;
                if !observed.is_finite() {
                    return Err(SyntheticError::Value { output, time });
                }
                let input = |input| if input == OBSERVED { observed } else { time };
                cell.sigma = sigma.evaluate(&input, &mut scratch).next().expect("one root has one value");
                if !(cell.sigma > 0.0 && cell.sigma.is_finite()) {
                    return Err(SyntheticError::Sigma { output, time, observed, sigma: cell.sigma });
                }
            }
            cells.sort_by(|a, b| a.row.cmp(&b.row).then(a.observed.total_cmp(&b.observed)));
        }
        Ok(cells)
    }
}
