//! The unknowns of a posterior, their priors, and the sampler's view of them.
//!
//! The sampler moves a *position* of real numbers. A *draw* is the same with each whole number or choice rounded to
//! its value, so a value's probability is spread evenly over the positions that round to it.

use sinodal_method::{Domain, Failure, PriorDensity};
use sinodal_problem::{Evaluator, Objective, Parameter};
use sinodal_report::wording::significant;
use sinodal_sampler::Coordinate;
use sinodal_stats::{PriorFamily, Scale};

/// A prior on more whole numbers is scaled by its integral, and not by its sum.
const MOST_SUMMED: u64 = 100_000;
/// With more values, a whole number is taken to change the model by small steps.
const FEW_VALUES: u64 = 50;

#[derive(Default)]
pub(super) struct Posterior {
    /// The free parameters, then the sigmas that the study leaves open.
    pub(super) unknowns: Vec<Unknown>,
    /// Whether the priors together have a mass of one, so that there is an evidence.
    pub(super) is_normalised: bool,
}

pub(super) struct Unknown {
    pub(super) name: String,
    /// `None` for a sigma.
    pub(super) parameter: Option<Parameter>,
    pub(super) coordinate: Coordinate,
    /// `None` where it is flat on its scale.
    prior: Option<PriorDensity>,
    /// What its prior is divided by, as a logarithm. Zero where that would be infinite.
    ln_mass: f64,
}

impl Unknown {
    fn of_parameter(parameter: &Parameter) -> Unknown {
        let (variable, count) = (parameter.variable, parameter.domain.count(&parameter.variable));
        let ends = match (&parameter.domain, count) {
            (Domain::Whole, _) => [variable.min - 0.5, variable.max + 0.5],
            (_, Some(count)) => [-0.5, count as f64 - 0.5],
            (_, None) => variable.ends(),
        };
        let prior = parameter.prior.map(|prior| prior.truncated(ends));
        let quartiles = prior.map(|prior| [0.25, 0.5, 0.75].map(|share| prior.quantile(share, ends)));
        let has_cells = parameter.domain.is_choice() || count.is_some_and(|count| count <= FEW_VALUES);
        let coordinate = Coordinate { ends, is_log: variable.log, quartiles, has_cells };
        let name = parameter.name.clone();
        let ln_mass = match (prior, libm::log(coordinate.on_scale(ends[1]) - coordinate.on_scale(ends[0]))) {
            (Some(prior), _) => prior.ln_normaliser(),
            (None, ln_width) => {
                if ln_width.is_finite() {
                    ln_width
                } else {
                    0.0
                }
            }
        };
        let mut unknown = Unknown { name, parameter: Some(parameter.clone()), coordinate, prior, ln_mass };
        if let Some(count @ ..=MOST_SUMMED) = count {
            let chance = |place| libm::exp(unknown.ln_prior(parameter.domain.value_at(&variable, place)));
            let mass: f64 = (0..count).map(chance).filter(|chance| chance.is_finite()).sum();
            unknown.ln_mass += if mass.is_normal() { libm::log(mass) } else { 0.0 };
        }
        unknown
    }

    /// With Jeffreys's prior, which is flat in its logarithm.
    fn of_sigma(name: String) -> Unknown {
        let coordinate =
            Coordinate { ends: [0.0, f64::INFINITY], is_log: true, quartiles: None, has_cells: false };
        Unknown { name, parameter: None, coordinate, prior: None, ln_mass: 0.0 }
    }

    pub(super) fn domain(&self) -> &Domain {
        self.parameter.as_ref().map_or(&Domain::Real, |parameter| &parameter.domain)
    }

    pub(super) fn has_stated_prior(&self) -> bool {
        self.prior.is_some_and(|prior| prior.family != PriorFamily::Uniform)
    }

    pub(super) fn is_proper(&self) -> bool {
        self.coordinate.improper_sides() == [false; 2]
    }

    /// The log of the prior's density at a value, or of its probability for a discrete one.
    pub(super) fn ln_prior(&self, value: f64) -> f64 {
        let unscaled = match &self.prior {
            Some(prior) => prior.ln_kernel(value),
            None if self.coordinate.is_log => -libm::log(value),
            None => 0.0,
        };
        unscaled - self.ln_mass
    }

    /// The stated prior's share between two values.
    pub(super) fn prior_share(&self, ends: [f64; 2]) -> Option<f64> {
        self.prior.map(|prior| prior.truncated(ends).mass / prior.mass)
    }

    pub(super) fn value_at(&self, position: f64) -> f64 {
        // Adding zero turns -0 into 0.
        let nearest = || (position + 0.5).floor() + 0.0;
        match self.parameter.as_ref().map(|parameter| (&parameter.domain, &parameter.variable)) {
            None | Some((Domain::Real, _)) => position,
            Some((Domain::Whole, variable)) => nearest().clamp(variable.min, variable.max),
            Some((domain, variable)) => {
                domain.value_at(variable, nearest().min(self.coordinate.ends[1]) as u64)
            }
        }
    }

    pub(super) fn position_of(&self, value: f64) -> f64 {
        let choice = self.parameter.as_ref().filter(|parameter| parameter.domain.is_choice());
        choice.map_or(value, |parameter| parameter.domain.place_of(&parameter.variable, value) as f64)
    }

    /// Where the first search begins: at its `start`, or else at its prior's median. `None` leaves it to the bounds.
    pub(super) fn first_value(&self) -> Option<f64> {
        let position = self.coordinate.quartiles.map(|own| own[1]).or_else(|| self.coordinate.guess());
        self.parameter.as_ref()?.variable.start.or(position.map(|position| self.value_at(position)))
    }

    /// With its bounds, where they take anything from it.
    pub(super) fn prior_in_words(&self) -> String {
        let Some(Parameter { variable, domain, .. }) = &self.parameter else {
            return self.density_in_words();
        };
        if domain.is_choice() {
            return "equally likely".to_owned();
        }
        let [min, max] = [variable.min, variable.max].map(|bound| significant(bound, 6));
        let bounds = match (variable.min.is_finite(), variable.max.is_finite()) {
            _ if self.prior.is_some_and(|prior| prior.mass > 1.0 - 1e-9) => String::new(),
            (true, true) => format!(" from {min} to {max}"),
            (true, false) => format!(" above {min}"),
            (false, true) => format!(" below {max}"),
            (false, false) => String::new(),
        };
        self.density_in_words() + &bounds
    }

    fn density_in_words(&self) -> String {
        let Some(PriorDensity { family, numbers: [first, second], scale, .. }) = self.prior else {
            return if self.coordinate.is_log { "log-flat" } else { "flat" }.to_owned();
        };
        // As a study would write them: a median and a geometric standard deviation.
        let natural = |number: f64| match scale {
            Scale::Linear => number,
            Scale::Log => libm::exp(number),
            Scale::Log10 => libm::exp10(number),
        };
        let (name, numbers) = match family {
            PriorFamily::Uniform => ("uniform", vec![natural(first), natural(second)]),
            PriorFamily::Normal => ("normal", vec![natural(first), natural(second)]),
            PriorFamily::Laplace => ("laplace", vec![natural(first), natural(second)]),
            PriorFamily::Cauchy => ("cauchy", vec![first, second]),
            PriorFamily::Student(degrees) => ("student", vec![degrees, first, second]),
            PriorFamily::Gamma if first == 1.0 => ("exponential", vec![1.0 / second]),
            PriorFamily::Gamma => ("gamma", vec![first, 1.0 / second]),
            PriorFamily::Rayleigh => ("rayleigh", vec![second]),
            PriorFamily::Beta => ("beta", vec![first, second]),
        };
        let numbers = Vec::from_iter(numbers.into_iter().map(|number| significant(number, 4)));
        format!("{}{name}({})", if scale == Scale::Linear { "" } else { "log-" }, numbers.join(", "))
    }
}

impl Posterior {
    pub(super) fn of(evaluator: &Evaluator, sigma_known: bool) -> Posterior {
        let problem = evaluator.description();
        let mut unknowns: Vec<Unknown> = problem.parameters.iter().map(Unknown::of_parameter).collect();
        for name in evaluator.open_sigmas(sigma_known) {
            let is_taken =
                unknowns.iter().map(|own| &own.name).chain(evaluator.derived_names()).any(|own| *own == name);
            unknowns.push(Unknown::of_sigma(if is_taken { format!("{name} (noise)") } else { name }));
        }
        // A constraint takes away a share of the prior that is not known.
        let is_constrained =
            matches!(&problem.objective, Objective::Scalar { constraints, .. } if !constraints.is_empty());
        Posterior { is_normalised: !is_constrained && unknowns.iter().all(Unknown::is_proper), unknowns }
    }

    pub(super) fn draw_at(&self, position: &[f64]) -> impl Iterator<Item = f64> {
        self.unknowns.iter().zip(position).map(|(unknown, &position)| unknown.value_at(position))
    }

    pub(super) fn ln_prior(&self, draw: &[f64]) -> f64 {
        self.unknowns.iter().zip(draw).map(|(unknown, &value)| unknown.ln_prior(value)).sum()
    }

    /// The log of the likelihood times the priors, at each position.
    pub(super) fn ln_densities(
        &self,
        evaluator: &Evaluator,
        positions: &[&[f64]],
    ) -> Vec<Result<f64, Failure>> {
        let values: Vec<f64> = positions.iter().flat_map(|position| self.draw_at(position)).collect();
        let draws: Vec<&[f64]> = values.chunks(self.unknowns.len()).collect();
        let mut densities = vec![Ok(0.0); draws.len()];
        evaluator.log_likelihoods(&draws, &mut |index, outcome| {
            let density = outcome.map(|ln_likelihood| ln_likelihood + self.ln_prior(draws[index]));
            densities[index] = density.map(|own| if own.is_finite() { own } else { f64::NEG_INFINITY });
        });
        densities
    }
}
