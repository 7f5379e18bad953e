//! Data made from known parameters.

use sinodal_expr::Excerpt;
use sinodal_method::Stream;
use sinodal_model::{Kind, Simd};

use super::predictor::{Predictor, row_count};
use crate::description::{Cell, Description, Noise, NoiseKind, OBSERVED, Synthetic, SyntheticError};

/// The truth is solved this much more closely than the study, or a fit would recover its own error.
const TIGHTENING: f64 = 1e-4;
/// Below this, rounding swamps a solver's estimate of its error.
const TIGHTEST_RTOL: f64 = 1e-13;
const LOOSEST_RTOL: f64 = 1e-8;
const STEP_BUDGET_FACTOR: u64 = 100;

/// The values without noise, from which any number of replicates can be drawn.
pub(super) struct Truth<'a> {
    recipe: &'a Synthetic,
    values: Vec<f64>,
}

impl Truth<'_> {
    pub(super) fn solve(recipe: &Synthetic, simd: Simd) -> Result<Truth<'_>, SyntheticError> {
        let mut generator = recipe.generator.clone();
        if let Kind::Ode(_, options) = &mut generator.kind {
            options.rtol = (options.rtol * TIGHTENING).clamp(TIGHTEST_RTOL, LOOSEST_RTOL).min(options.rtol);
            options.atol *= TIGHTENING;
            options.max_steps = options.max_steps.saturating_mul(STEP_BUDGET_FACTOR);
        }
        let values =
            Predictor::of(generator, simd).predict_one(&recipe.truth).map_err(SyntheticError::Truth)?;
        Ok(Truth { recipe, values })
    }

    pub(super) fn observe(
        &self,
        description: &Description,
        replicate: u64,
    ) -> Result<Vec<Cell>, SyntheticError> {
        let Synthetic { generator, series, samples, noise, .. } = self.recipe;
        let (mut cells, mut scratch) = (Vec::with_capacity(series.len() * samples.len()), Vec::new());
        for (series, exact) in series.iter().zip(self.values.chunks(row_count(&generator.kind))) {
            let output = series.output;
            // By name, so that an output's noise is the same whichever others are measured.
            let purpose = match noise {
                Some(Noise { shared: true, .. }) => "noise".to_owned(),
                _ => format!("noise/{}", description.outputs[output].name),
            };
            let mut stream = Stream::new(description.seed, &purpose, replicate);
            let sigma = Excerpt::new(&description.graph, &[series.sigma]);
            for sample in samples {
                let (time, exact) = (sample.time, exact[sample.row]);
                let observed = noise.map_or(exact, |noise| disturb(exact, noise, &mut stream));
                if !observed.is_finite() {
                    return Err(SyntheticError::Value { output, time });
                }
                let input = |input| if input == OBSERVED { observed } else { time };
                let sigma = sigma.evaluate(&input, &mut scratch).next().expect("one root has one value");
                if !(sigma > 0.0 && sigma.is_finite()) {
                    return Err(SyntheticError::Sigma { output, time, observed, sigma });
                }
                cells.push(Cell { output, row: sample.row, observed, sigma });
            }
        }
        Ok(cells)
    }
}

fn disturb(exact: f64, noise: Noise, stream: &mut Stream) -> f64 {
    match noise.kind {
        NoiseKind::Normal => exact + noise.level * stream.normal(),
        NoiseKind::RelativeNormal => exact * (1.0 + noise.level * stream.normal()),
        NoiseKind::RelativeUniform => exact * (1.0 + noise.level * (2.0 * stream.uniform() - 1.0)),
    }
}
