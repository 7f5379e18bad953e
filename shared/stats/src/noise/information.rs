//! The expected Fisher information of one measurement, about its prediction and its noise's arguments.

use std::array::from_fn;

use super::cost::Density;
use super::kinds::{Family, Measurement, Noise, Scale};
use crate::dual::Dual;
use crate::special::trigamma;

pub(crate) type Information = [[f64; 3]; 3];

/// Where a measurement would be censored. Infinite where it would not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub low: f64,
    pub high: f64,
}

impl Limits {
    pub const NONE: Limits = Limits { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn censor(self, value: f64) -> Measurement {
        match value {
            _ if value < self.low => Measurement::Below(self.low),
            _ if value > self.high => Measurement::Above(self.high),
            _ => Measurement::Exact(value),
        }
    }
}

/// The five-point Gauss-Legendre rule on -1 to 1: nodes and weights.
const GAUSS: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189_1),
    (-0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.0, 0.568_888_888_888_888_9),
    (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.906_179_845_938_664, 0.236_926_885_056_189_1),
];

impl Noise {
    /// The entries for the arguments are right only if `with_arguments`.
    pub(crate) fn information(
        self,
        predicted: f64,
        arguments: [f64; 2],
        limits: Limits,
        with_arguments: bool,
    ) -> Information {
        let Some(predicted) = self.admit(predicted, arguments) else { return [[f64::NAN; 3]; 3] };
        if self.family.is_count() {
            return self.count_information(predicted, arguments, limits, with_arguments);
        }
        let [sigma, degrees] = arguments;
        let centre = self.scale.apply(predicted);
        if centre == f64::NEG_INFINITY {
            return Information::default();
        }
        let standard = if limits == Limits::NONE {
            standard_information(self.family, degrees)
        } else {
            let [low, high] = [limits.low, limits.high].map(|limit| {
                if limit.is_finite() { (self.scale.apply(limit) - centre) / sigma } else { limit }
            });
            let noise = Noise { scale: Scale::Linear, ..self };
            Expectation::new(noise, 0.0, [1.0, degrees], Limits { low, high }).integrate()
        };
        let units = [sigma * self.scale.stretch(predicted), sigma, 1.0];
        from_fn(|row| from_fn(|column| standard[row][column] / units[row] / units[column]))
    }

    fn count_information(
        self,
        predicted: f64,
        arguments: [f64; 2],
        limits: Limits,
        with_arguments: bool,
    ) -> Information {
        let (mean, variance) = self.count_moments(predicted, arguments);
        if limits != Limits::NONE || with_arguments && self.family == Family::NegativeBinomial {
            return Expectation::new(self, predicted, arguments, limits).sum(mean, variance.sqrt());
        }
        // A number of trials is no regular parameter, and counts only through the mean.
        let slopes =
            if self.family == Family::Binomial { [arguments[0], predicted, 0.0] } else { [1.0, 0.0, 0.0] };
        from_fn(|row| from_fn(|column| slopes[row] * slopes[column] / variance))
    }
}

/// With a sigma of one. Student's is from Lange, Little and Taylor (1989).
fn standard_information(family: Family, v: f64) -> Information {
    let (location, sigma, mixed, degrees) = match family {
        Family::Laplace => (1.0, 1.0, 0.0, 0.0),
        Family::Student => {
            let degrees = if v > 200.0 {
                // The closed form loses its digits as `v^3`.
                (3.5 - (13.0 - (39.5 - 119.0 / v) / v) / v) / (v * v * v * v)
            } else {
                0.25 * (trigamma(0.5 * v) - trigamma(0.5 * (v + 1.0)))
                    - (v + 5.0) / (2.0 * v * (v + 1.0) * (v + 3.0))
            };
            ((v + 1.0) / (v + 3.0), 2.0 * v / (v + 3.0), -2.0 / ((v + 1.0) * (v + 3.0)), degrees)
        }
        _ => (1.0, 2.0, 0.0, 0.0),
    };
    [[location, 0.0, 0.0], [0.0, sigma, mixed], [0.0, mixed, degrees]]
}

/// The mean of the cost's gradient times its transpose, gathered outcome by outcome.
struct Expectation {
    noise: Noise,
    predicted: Dual,
    arguments: [Dual; 2],
    limits: Limits,
    total: Information,
}

impl Expectation {
    /// Begins with the censored outcomes.
    fn new(noise: Noise, predicted: f64, arguments: [f64; 2], limits: Limits) -> Expectation {
        let (predicted, arguments) = Dual::variables(predicted, arguments);
        let mut expectation =
            Expectation { noise, predicted, arguments, limits, total: Information::default() };
        for outcome in [Measurement::Below(limits.low), Measurement::Above(limits.high)] {
            if outcome.number().is_finite() {
                expectation.add(outcome, 1.0);
            }
        }
        expectation
    }

    /// Gives the outcome's probability, which is its density times `width`.
    fn add(&mut self, outcome: Measurement, width: f64) -> f64 {
        let cost = Density::new(self.noise, outcome).cost(self.predicted, self.arguments);
        let chance = width * libm::exp(-cost.value);
        if chance > 0.0 {
            for (row, first) in self.total.iter_mut().zip(cost.slopes) {
                row.iter_mut().zip(cost.slopes).for_each(|(entry, second)| *entry += chance * first * second);
            }
        }
        chance
    }

    /// Over `z = sinh u`, which draws in heavy tails, and outward from zero, where Laplace's density has a kink.
    fn integrate(mut self) -> Information {
        let reach = match self.noise.family {
            Family::Student => (3.0 + 30.0 / self.arguments[1].value).min(300.0),
            _ => 4.5,
        };
        let Limits { low, high } = self.limits;
        for (side, near, far) in [(1.0, low, high), (-1.0, -high, -low)] {
            let (mut from, end) = (libm::asinh(near.max(0.0)), libm::asinh(far).min(reach));
            while from < end {
                let to = (from + (from / 8.0).max(0.25)).min(end);
                for (node, weight) in GAUSS {
                    let u = 0.5 * (from + to + node * (to - from));
                    let width = 0.5 * weight * (to - from) * libm::cosh(u);
                    self.add(Measurement::Exact(side * libm::sinh(u)), width);
                }
                from = to;
            }
        }
        self.total
    }

    /// Over counts. Where neighbours differ little, a run of them is taken as an integral.
    fn sum(mut self, mean: f64, sd: f64) -> Information {
        const SHORTEST_RUN: f64 = 16.0;
        /// Far more than any distribution needs whose counts are still whole numbers as floats.
        const MOST_RUNS: usize = 10_000;
        let trials =
            if self.noise.family == Family::Binomial { self.arguments[0].value } else { f64::INFINITY };
        let last = self.limits.high.min(trials).floor();
        let mut count = self.limits.low.max(mean - 12.0 * sd - 12.0).max(0.0).ceil();
        for _ in 0..MOST_RUNS {
            if count > last {
                break;
            }
            let smooth = (0.5 * sd).max((count - mean) / 8.0).min(count.min(trials - count) / 4.0);
            let run = smooth.min(last - count + 1.0).floor();
            let (chance, run) = if run < SHORTEST_RUN {
                (self.add(Measurement::Exact(count), 1.0), 1.0)
            } else {
                let middle = count + 0.5 * (run - 1.0);
                let parts = GAUSS.map(|(node, weight)| {
                    self.add(Measurement::Exact(middle + 0.5 * run * node), 0.5 * run * weight)
                });
                (parts.iter().sum(), run)
            };
            if count > mean + 2.0 && (chance < 1e-18 || chance.is_nan()) {
                break;
            }
            count += run;
        }
        self.total
    }
}
