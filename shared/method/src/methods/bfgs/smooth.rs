//! What a descent minimises.

use nalgebra::DVector;

use crate::oracle::Exhausted;

/// A function of the search coordinates. It is asked only inside the bounds, and gives `None` where
/// it is undefined: a barrier needs nothing more.
pub(crate) trait Smooth {
    /// The value, and whatever [`Self::gradient`] needs again of its working, such as the model's terms.
    async fn value(&mut self, point: &[f64]) -> Result<Option<(f64, Vec<f64>)>, Exhausted>;

    async fn gradient(&mut self, point: &[f64], terms: &[f64]) -> Result<Option<DVector<f64>>, Exhausted>;

    /// Called after each step that is taken.
    fn note_step(&mut self) {}
}

/// A point that has been evaluated and differentiated.
pub(crate) struct Iterate {
    pub(crate) point: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) terms: Vec<f64>,
    pub(crate) gradient: DVector<f64>,
}

impl Iterate {
    pub(super) async fn at(function: &mut impl Smooth, point: Vec<f64>) -> Result<Option<Self>, Exhausted> {
        let Some(evaluated) = finite_value(function, &point).await? else { return Ok(None) };
        Self::differentiate(function, point, evaluated).await
    }

    pub(super) async fn differentiate(
        function: &mut impl Smooth,
        point: Vec<f64>,
        (value, terms): (f64, Vec<f64>),
    ) -> Result<Option<Self>, Exhausted> {
        let gradient = function.gradient(&point, &terms).await?;
        let gradient = gradient.filter(|gradient| gradient.iter().all(|slope| slope.is_finite()));
        Ok(gradient.map(|gradient| Iterate { point, value, terms, gradient }))
    }

    /// A change in the value that means nothing.
    pub(super) fn rounding(&self) -> f64 {
        8.0 * f64::EPSILON * self.value.abs()
    }

    pub(super) fn step_to(&self, point: &[f64]) -> DVector<f64> {
        DVector::from_fn(point.len(), |index, _| point[index] - self.point[index])
    }
}

pub(super) async fn finite_value(
    function: &mut impl Smooth,
    point: &[f64],
) -> Result<Option<(f64, Vec<f64>)>, Exhausted> {
    if !point.iter().all(|x| x.is_finite()) {
        return Ok(None);
    }
    Ok(function.value(point).await?.filter(|(value, _)| value.is_finite()))
}
