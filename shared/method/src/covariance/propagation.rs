//! The delta method: the standard error of anything that is computed from the estimates.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::findings::{Combinations, LocalUncertainty};
use crate::oracle::{DIFFERENCE_STEP, Oracle};
use crate::{Ask, Failure, Form, Minimization, Search, UNDEFINED, View};

/// A quantity is determined if no more than this share of its gradient lies where the data say nothing.
const MOST_UNSEEN: f64 = 1e-4;

/// The terms of a view at one point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Linearised {
    /// NaN for one that has no finite value.
    pub values: Vec<f64>,
    /// By the natural parameters, `slopes[parameter * terms + term]`. Empty if there are none.
    pub slopes: Vec<f64>,
}

pub(crate) fn linearise(
    problem: &Minimization,
    (view, count): (View, usize),
    point: Vec<f64>,
    wants_slopes: bool,
) -> Search<Result<Linearised, Failure>> {
    let problem = Arc::new(problem.with_form(Form::LeastSquares { observations: count, priors: 0 }));
    let search = Search::new(move |asker| async move {
        let mut values = crate::interval::terms_at(&asker, point.clone()).await?;
        let mut oracle = Oracle::new(asker, problem, None);
        let (point, mut slopes) = (oracle.anchor_at(&point), Vec::new());
        if wants_slopes && let Ok(Some(jacobian)) = oracle.jacobian(&point, &values, DIFFERENCE_STEP).await {
            for ((column, axis), &coordinate) in
                jacobian.as_slice().chunks(count).zip(&oracle.axes).zip(&point)
            {
                let unit = axis.slope(coordinate);
                slopes.extend(column.iter().map(|entry| entry / unit));
            }
        }
        values.iter_mut().filter(|value| **value == UNDEFINED).for_each(|value| *value = f64::NAN);
        Ok(Linearised { values, slopes })
    });
    Search::new(|asker| async move { search.relayed(async |ask| asker.ask(Ask { view, ..ask }).await).await })
}

impl LocalUncertainty {
    /// Of one term. A parameter that is discrete or on a bound counts as known. `None` where the data do not determine
    /// the term, or it moves only with parameters on bounds. Zero where it moves with no real parameter.
    pub fn error_of(&self, linearised: &Linearised, term: usize) -> Option<f64> {
        let slopes = linearised.slopes.iter().skip(term).step_by(linearised.values.len());
        let moving: Vec<(usize, f64)> =
            slopes.copied().enumerate().filter(|&(_, slope)| slope != 0.0).collect();
        if linearised.values[term].is_nan() || linearised.slopes.is_empty() || self.noise.is_none() {
            return None;
        }
        if moving
            .iter()
            .any(|(index, _)| self.without_effect.contains(index) && !self.at_bounds.contains(index))
        {
            return None;
        }
        let variance =
            if moving.iter().any(|(index, _)| self.inseparable.iter().flatten().any(|each| each == index)) {
                self.combinations.as_ref()?.variance_of(&moving)?
            } else {
                let shift =
                    |&(index, slope): &(usize, f64)| Some((index, slope * self.standard_errors[index]?));
                let (shifts, count) =
                    (Vec::from_iter(moving.iter().filter_map(shift)), self.standard_errors.len());
                if shifts.is_empty() && !moving.is_empty() {
                    return None;
                }
                quadratic_form(&shifts, |row, column| self.correlations[row * count + column].unwrap_or(0.0))
            };
        Some(variance.max(0.0).sqrt()).filter(|error| error.is_finite() && !variance.is_nan())
    }
}

impl Combinations {
    fn variance_of(&self, slopes: &[(usize, f64)]) -> Option<f64> {
        let scaled = |&(index, slope): &(usize, f64)| {
            let place = self.parameters.binary_search(&index).ok()?;
            Some((place, slope * self.units[place]))
        };
        let (slopes, count) = (Vec::from_iter(slopes.iter().filter_map(scaled)), self.parameters.len());
        let [variance, unseen] = [&self.covariance, &self.unseen]
            .map(|matrix| quadratic_form(&slopes, |row, column| matrix[row * count + column]));
        let whole: f64 = slopes.iter().map(|(_, slope)| slope * slope).sum();
        (unseen <= MOST_UNSEEN * MOST_UNSEEN * whole).then_some(variance)
    }
}

fn quadratic_form(vector: &[(usize, f64)], entry: impl Fn(usize, usize) -> f64) -> f64 {
    let across = |row: usize| vector.iter().map(|&(column, part)| entry(row, column) * part).sum::<f64>();
    vector.iter().map(|&(row, part)| part * across(row)).sum()
}
