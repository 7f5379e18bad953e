//! Equal bins along a parameter, and what has fallen into one.

#[derive(Clone, Copy)]
pub struct Strata {
    /// In decades, on a log scale.
    low: f64,
    span: f64,
    is_log: bool,
}

impl Strata {
    /// Each of a grid's `levels` gets the middle of an equal share.
    pub fn new(ends: [f64; 2], is_log: bool, levels: Option<u64>) -> Strata {
        let [low, high] = ends.map(|end| if is_log { libm::log10(end) } else { end });
        let step =
            levels.filter(|&levels| levels > 1).map_or(0.0, |levels| (high - low) / (levels - 1) as f64);
        Strata { low: low - step / 2.0, span: high - low + step, is_log }
    }

    /// From 0 to 1.
    #[inline]
    pub fn position(&self, value: f64) -> f64 {
        (if self.is_log { libm::log10(value) } else { value } - self.low) / self.span
    }

    pub fn at(&self, position: f64) -> f64 {
        let place = self.low + position * self.span;
        if self.is_log { libm::exp10(place) } else { place }
    }

    pub fn edges(&self, bin: usize, bins: usize) -> [f64; 2] {
        [bin, bin + 1].map(|edge| self.at(edge as f64 / bins as f64))
    }
}

#[inline]
pub fn bin(position: f64, bins: usize) -> usize {
    // The processor converts 32 bits in one instruction.
    ((position * f64::from(bins as u32)) as u32 as usize).min(bins - 1)
}

/// Of finite values. Each figure is NaN while there is none.
#[derive(Clone, Copy)]
pub struct Bin {
    pub count: u64,
    sum: f64,
    low: f64,
    high: f64,
}

impl Bin {
    pub const EMPTY: Bin = Bin { count: 0, sum: 0.0, low: f64::INFINITY, high: f64::NEG_INFINITY };

    #[inline]
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        self.sum += value;
        self.low = if value < self.low { value } else { self.low };
        self.high = if value > self.high { value } else { self.high };
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    pub fn ends(&self) -> [f64; 2] {
        if self.count == 0 { [f64::NAN; 2] } else { [self.low, self.high] }
    }
}
