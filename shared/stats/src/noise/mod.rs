//! How a measurement scatters about its prediction.

mod cost;
mod information;
mod interval;
mod kinds;
mod tails;
#[cfg(test)]
mod tests;

pub(crate) use cost::{Density, Misfit, standard_misfit};
pub use information::Limits;
pub use kinds::{Family, Measurement, Noise, Scale};
pub(crate) use tails::ln_below;

use crate::random::Stream;

impl Noise {
    /// Minus the log density of a measurement on its own scale, or minus the log probability of a censored one.
    /// Not finite outside the family's domain.
    pub fn cost(self, measurement: Measurement, predicted: f64, arguments: [f64; 2]) -> f64 {
        Density::new(self, measurement).cost(predicted, arguments)
    }

    /// The miss on the noise's scale, over sigma. For a count, the signed root of its deviance.
    pub fn residual(self, observed: f64, predicted: f64, arguments: [f64; 2]) -> f64 {
        if !self.family.is_count() {
            return (self.scale.apply(predicted) - self.scale.apply(observed)) / arguments[0];
        }
        match Density::new(self, Measurement::Exact(observed)).misfit(predicted, arguments) {
            Misfit::Squared(residual) | Misfit::Absolute(residual) => residual,
            Misfit::OneSided(cost) => (2.0 * cost).sqrt() * if observed == 0.0 { 1.0 } else { -1.0 },
        }
    }

    /// A new measurement. NaN outside the family's domain, and for a fraction of a trial.
    pub fn draw(self, predicted: f64, arguments: [f64; 2], stream: &mut Stream) -> f64 {
        let [first, second] = arguments;
        let Some(mean) = self.admit(predicted, arguments) else { return f64::NAN };
        let error = match self.family {
            Family::Poisson => return stream.poisson(mean),
            Family::NegativeBinomial => {
                let rate = stream.gamma(first) / first * mean;
                return stream.poisson(rate);
            }
            Family::Binomial if first.fract() != 0.0 => return f64::NAN,
            Family::Binomial => return stream.binomial(first, mean),
            _ if self.scale != Scale::Linear && mean == 0.0 => return f64::NAN,
            Family::Normal => stream.normal(),
            Family::Laplace => stream.laplace(),
            Family::Student => stream.normal() / (stream.gamma(0.5 * second) / (0.5 * second)).sqrt(),
        };
        match self.scale {
            Scale::Linear => mean + first * error,
            Scale::Log => mean * libm::exp(first * error),
            Scale::Log10 => mean * libm::exp10(first * error),
        }
    }
}
