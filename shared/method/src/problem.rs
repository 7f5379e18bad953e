//! All that a method may know about what it minimises.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_expr::tape::InstructionSet;
use sinodal_stats::Family;
use sinodal_stats::Multiplier;

use crate::{Domain, Form, Quadratic, Stream, View, Views};

/// A free parameter, in natural units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variable {
    /// Infinite where the study gives no bound.
    pub min: f64,
    pub max: f64,
    /// Methods and designs move in log10 of the value.
    pub log: bool,
    pub start: Option<f64>,
}

impl Variable {
    /// The value a fraction of the way from `min` to `max` on this scale. Never outside them.
    pub(crate) fn at_fraction(&self, fraction: f64) -> f64 {
        self.by_fraction()(fraction)
    }

    /// [`Self::at_fraction`] for many fractions.
    pub(crate) fn by_fraction(self) -> impl Fn(f64) -> f64 {
        let Variable { min, max, log, .. } = self;
        let (low, high) = if log { (libm::log10(min), libm::log10(max)) } else { (min, max) };
        move |fraction| match between(low, high, fraction) {
            _ if fraction <= 0.0 => min,
            _ if fraction >= 1.0 => max,
            place => if log { libm::exp10(place) } else { place }.clamp(min, max),
        }
    }

    /// The bounds, of which the lower is at least zero on a log scale.
    pub fn ends(&self) -> [f64; 2] {
        [if self.log { self.min.max(0.0) } else { self.min }, self.max]
    }

    pub fn is_bounded(&self) -> bool {
        self.min.is_finite() && self.max.is_finite()
    }

    pub(crate) fn is_on_bound(&self, value: f64) -> bool {
        /// Relative to the value's size.
        const CLOSENESS: f64 = 1e-9;
        let reach = CLOSENESS * value.abs().min(self.max - self.min);
        value - self.min <= reach || self.max - value <= reach
    }
}

pub(crate) fn between(low: f64, high: f64, fraction: f64) -> f64 {
    let width = high - low;
    if width.is_finite() { low + fraction * width } else { (1.0 - fraction) * low + fraction * high }
}

#[derive(Clone, Debug)]
pub struct Minimization {
    pub variables: Vec<Variable>,
    pub form: Form,
    /// Without it no Jacobian is asked for: methods take differences, inside the bounds.
    pub exact_jacobian: bool,
    /// Whether the objective's gradient can be asked for, at less cost than the Jacobian.
    pub cheap_gradient: bool,
    pub views: Views,
    /// For each term of a [`Form::Scalar`], its formula in natural units where it is known to be linear or
    /// quadratic. Empty if nothing is known.
    pub quadratics: Vec<Option<Quadratic>>,
    /// For each variable, where its random starts come from. Empty if all are uniform between the bounds.
    pub draws: Vec<Option<Draw>>,
    /// For each variable that reaches the model with few digits. Empty if none does.
    pub roundings: Vec<Option<Rounding>>,
    /// For each variable. Empty if all are real.
    pub domains: Vec<Domain>,
    pub structure: Arc<Structure>,
    /// The variables whose best values, under a likelihood, follow from the terms in closed form.
    pub multipliers: Vec<Multiplier>,
    /// For the linear algebra. No result depends on it.
    pub instructions: InstructionSet,
}

/// What is known of a model and its data without evaluating them.
#[derive(Clone, Debug)]
pub struct Structure {
    /// The observations of each output in each condition, in the order of time. Empty if all are one, in their order.
    pub series: Vec<Vec<usize>>,
    /// Whether a parameter moves a step or a corner, so that the objective can have one at every observation.
    pub has_switches: bool,
    /// The relative error that the model's values and derivatives may have.
    pub accuracy: f64,
}

impl Default for Structure {
    fn default() -> Structure {
        Structure { series: Vec::new(), has_switches: false, accuracy: 1e-6 }
    }
}

/// Where starts come from, for a variable whose starts are not uniform between its bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Draw {
    /// Normal or Laplace. `None` is uniform.
    pub density: Option<Family>,
    /// The location and the scale, or the two ends.
    pub numbers: [f64; 2],
    /// Whether it is the value's natural logarithm that has this distribution.
    pub of_logarithm: bool,
}

impl Draw {
    pub(crate) fn value(&self, stream: &mut Stream) -> f64 {
        let [first, second] = self.numbers;
        let drawn = match self.density {
            None => between(first, second, stream.uniform()),
            Some(Family::Laplace) => first + second * stream.laplace(),
            Some(_) => first + second * stream.normal(),
        };
        if self.of_logarithm { libm::exp(drawn) } else { drawn }
    }
}

/// The failure of a start whose difference step was lost to a [`Rounding`].
pub const STEP_VANISHED: &str = "step-vanished";

/// What a value becomes in a field of `width` characters.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    pub width: usize,
    pub round: fn(f64, usize) -> f64,
}

impl Rounding {
    pub fn of(self, value: f64) -> f64 {
        (self.round)(value, self.width)
    }
}

impl Minimization {
    /// `None` for a view that the study does not offer.
    pub fn form_of(&self, view: View) -> Option<&Form> {
        if view == View::Whole { Some(&self.form) } else { self.views.forms.get(&view) }
    }

    /// A problem of which nothing more is known.
    pub fn new(variables: Vec<Variable>, form: Form, exact_jacobian: bool) -> Minimization {
        Minimization {
            variables,
            form,
            exact_jacobian,
            cheap_gradient: false,
            draws: Vec::new(),
            views: Views::default(),
            quadratics: Vec::new(),
            roundings: Vec::new(),
            domains: Vec::new(),
            structure: Arc::default(),
            multipliers: Vec::new(),
            instructions: InstructionSet::PORTABLE,
        }
    }

    /// The same variables and model, with other terms.
    pub(crate) fn with_form(&self, form: Form) -> Minimization {
        Minimization {
            roundings: self.roundings.clone(),
            instructions: self.instructions,
            ..Minimization::new(self.variables.clone(), form, self.exact_jacobian)
        }
    }

    pub(crate) fn series(&self) -> Cow<'_, [Vec<usize>]> {
        match &self.structure.series[..] {
            [] => vec![(0..self.form.observations().unwrap_or(0)).collect()].into(),
            known => known.into(),
        }
    }

    /// Whether an evaluation may take seconds, as that of a program does.
    pub(crate) fn is_dear(&self) -> bool {
        !self.exact_jacobian && self.views.spans().is_empty()
    }

    pub(crate) fn rounding(&self, variable: usize) -> Option<Rounding> {
        *self.roundings.get(variable)?
    }
}

/// Why an evaluation failed, as the short code that `results.csv` shows.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Failure(pub String);

impl Failure {
    pub(crate) fn not_finite() -> Failure {
        Failure("not-finite".into())
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{logarithmic, within};

    #[test]
    fn fractions_reach_the_bounds_exactly_and_never_pass_them() {
        for tenths in 1..200 {
            let (min, max) = (f64::from(tenths) / 10.0, f64::from(tenths) * 0.7);
            for variable in [within(min, max), logarithmic(min, max)] {
                assert_eq!([0.0, 1.0].map(|end| variable.at_fraction(end)), [min, max]);
                assert!(variable.at_fraction(1e-300) >= min && variable.at_fraction(1f64.next_down()) <= max);
            }
        }
        assert_eq!(logarithmic(0.01, 100.0).at_fraction(0.75), 10.0);
        assert_eq!(within(f64::MIN, f64::MAX).at_fraction(0.5), 0.0);
    }
}
