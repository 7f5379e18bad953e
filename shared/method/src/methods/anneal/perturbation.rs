//! Random steps of a set shape. Each is as likely as its reverse.

use nalgebra::{DMatrix, DVector};

use crate::gauss_newton::GaussNewton;
use crate::linear::Svd;
use crate::methods::options::{Options, POSITIVE};
use crate::methods::step_cap::allowed_fraction;
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Stream, sum_of_squares};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    /// Along one axis at a time, with lengths that the walk adapts. It is not drawn here.
    Adaptive,
    Sphere,
    Ellipsoid,
    Covariance,
}

impl Shape {
    pub(super) const CHOICES: &[(&str, Shape)] = &[
        ("adaptive", Shape::Adaptive),
        ("sphere", Shape::Sphere),
        ("ellipsoid", Shape::Ellipsoid),
        ("covariance", Shape::Covariance),
    ];
    pub(super) const DRAWN: &[(&str, Shape)] = Self::CHOICES.split_at(1).1;
}

#[derive(Debug)]
pub(super) struct Perturbation {
    pub(super) shape: Shape,
    pub(super) radius: f64,
    pub(super) max_step: Option<f64>,
}

impl Perturbation {
    pub(super) fn new(shapes: &[(&'static str, Shape)], usual: &str, options: &mut Options) -> Perturbation {
        Perturbation {
            shape: options.choice("perturbation", shapes).or_choice(usual),
            radius: options.number("radius", POSITIVE).or(1.0),
            max_step: options.number("max_step", POSITIVE).given(),
        }
    }

    /// For [`Shape::Covariance`], a `Q` with `Q Q'` the inverse of `J'J` at `point`, if that can be had.
    /// Each range counts as one more observation, so that what the data leave open stays finite.
    pub(super) async fn factor(
        &self,
        oracle: &mut Oracle,
        point: &[f64],
        difference_step: f64,
    ) -> Result<Option<DMatrix<f64>>, Exhausted> {
        if self.shape != Shape::Covariance {
            return Ok(None);
        }
        let Some((terms, _)) = oracle.terms(point).await? else { return Ok(None) };
        let jacobian = oracle.jacobian(point, &terms, difference_step).await?;
        let model = jacobian.and_then(|jacobian| oracle.problem.form.gauss_newton(&terms, jacobian));
        let Some(GaussNewton { mut jacobian, .. }) = model else { return Ok(None) };
        let reach = |index: usize| oracle.axes[index].extent() / 2.0;
        for (index, mut column) in jacobian.column_iter_mut().enumerate() {
            column *= reach(index);
        }
        let svd = Svd::new(jacobian.qr().r());
        let factor = DMatrix::from_fn(point.len(), point.len(), |row, column| {
            reach(row) * svd.directions[(row, column)] / libm::hypot(svd.values[column], 1.0)
        });
        Ok(Some(factor).filter(|factor| factor.iter().all(|entry| entry.is_finite())))
    }

    /// A sphere or an ellipsoid has shrunk to `level`. The ellipsoid also stands in for a missing `factor`.
    pub(super) fn draw(
        &self,
        factor: Option<&DMatrix<f64>>,
        level: f64,
        axes: &[Axis],
        stream: &mut Stream,
    ) -> Vec<f64> {
        let mut step = DVector::from_fn(axes.len(), |_, _| stream.normal());
        if let Some(factor) = factor {
            step = factor * step * self.radius;
        } else {
            let length = self.radius * level * libm::pow(stream.uniform(), 1.0 / axes.len() as f64);
            step *= length / sum_of_squares(step.as_slice()).sqrt();
            if self.shape != Shape::Sphere {
                step.iter_mut().zip(axes).for_each(|(change, axis)| *change *= axis.extent() / 2.0);
            }
        }
        let allowed = allowed_fraction(self.max_step, step.as_slice(), axes);
        step.iter().map(|change| change * allowed).collect()
    }
}

/// Reflects a coordinate into `low..=high`, as often as it takes.
pub(super) fn fold(coordinate: f64, low: f64, high: f64) -> f64 {
    let mirror = coordinate.max(low).min(high);
    let (beyond, width) = (coordinate - mirror, high - low);
    if beyond.abs() <= width {
        return mirror - beyond;
    }
    let phase = libm::fmod(beyond.abs(), 2.0 * width);
    (mirror - phase.min(2.0 * width - phase).copysign(beyond)).max(low).min(high)
}
