//! Exact samplers. Those of counts split a large mean by order statistics (Knuth, volume 2, 3.4.1), so
//! their work grows only as its logarithm.

use crate::random::Stream;

/// Up to this mean, or this many trials, events are counted one by one.
const FEW: f64 = 16.0;

impl Stream {
    pub fn exponential(&mut self) -> f64 {
        -libm::log(1.0 - self.uniform())
    }

    /// With a scale of one.
    pub fn laplace(&mut self) -> f64 {
        self.exponential().copysign(self.uniform() - 0.5)
    }

    /// With a scale of one, by Marsaglia and Tsang's method (2000).
    pub fn gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            return self.gamma(shape + 1.0) * libm::exp(-self.exponential() / shape);
        }
        let mode = shape - 1.0 / 3.0;
        loop {
            let normal = self.normal();
            let step = normal / (3.0 * mode.sqrt());
            // The cube of `1 + step`, less one, which keeps its digits for a large shape.
            let growth = step * (3.0 + step * (3.0 + step));
            if step > -1.0
                && -self.exponential() < 0.5 * normal * normal + mode * (libm::log1p(growth) - growth)
            {
                return mode * (1.0 + growth);
            }
        }
    }

    pub(crate) fn poisson(&mut self, mut mean: f64) -> f64 {
        if !mean.is_finite() {
            return f64::NAN;
        }
        let mut count = 0.0;
        while mean > FEW {
            let events = (0.875 * mean).floor();
            let arrival = self.gamma(events);
            if arrival >= mean {
                return count + self.binomial(events - 1.0, mean / arrival);
            }
            (count, mean) = (count + events, mean - arrival);
        }
        loop {
            mean -= self.exponential();
            if mean <= 0.0 {
                return count;
            }
            count += 1.0;
        }
    }

    /// Of a whole number of trials.
    pub(crate) fn binomial(&mut self, mut trials: f64, mut chance: f64) -> f64 {
        let mut count = 0.0;
        while trials > FEW {
            let rank = (0.5 * trials).floor() + 1.0;
            let (below, above) = (self.gamma(rank), self.gamma(trials + 1.0 - rank));
            let median = below / (below + above);
            if median >= chance {
                (trials, chance) = (rank - 1.0, chance / median);
            } else {
                (count, trials, chance) = (count + rank, trials - rank, (chance - median) / (1.0 - median));
            }
        }
        count + (0..trials as u32).filter(|_| self.uniform() < chance).count() as f64
    }
}
