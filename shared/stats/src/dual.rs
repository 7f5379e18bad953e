//! Dual numbers, so that one formula gives both a cost and its exact derivatives.

use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A plain number, or one that carries derivatives.
pub(crate) trait Real:
    Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    fn value(self) -> f64;

    /// The chain rule, for a function of `self` with this value and slope.
    fn chain(self, value: f64, slope: impl FnOnce() -> f64) -> Self;

    /// Whether adding this to `sum` changes neither its value nor a derivative.
    fn is_lost_in(self, sum: Self) -> bool;

    fn logarithm(self) -> Self {
        self.chain(libm::log(self.value()), || 1.0 / self.value())
    }

    fn log1p(self) -> Self {
        self.chain(libm::log1p(self.value()), || 1.0 / (1.0 + self.value()))
    }

    fn exponential(self) -> Self {
        let value = libm::exp(self.value());
        self.chain(value, || value)
    }

    fn root(self) -> Self {
        let value = self.value().sqrt();
        self.chain(value, || 0.5 / value)
    }
}

impl Real for f64 {
    #[inline]
    fn value(self) -> f64 {
        self
    }

    #[inline]
    fn chain(self, value: f64, _: impl FnOnce() -> f64) -> f64 {
        value
    }

    /// True of NaN, which so ends a series.
    #[inline]
    fn is_lost_in(self, sum: f64) -> bool {
        self.abs() <= 0.25 * f64::EPSILON * sum.abs() || sum.is_nan()
    }
}

/// A value with its derivatives by a prediction and by a noise's two arguments.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual {
    pub(crate) value: f64,
    pub(crate) slopes: [f64; 3],
}

impl Dual {
    pub(crate) fn variables(predicted: f64, [first, second]: [f64; 2]) -> (Dual, [Dual; 2]) {
        let variable = |value, place| Dual { value, slopes: from_fn(|index| f64::from(index == place)) };
        (variable(predicted, 0), [variable(first, 1), variable(second, 2)])
    }

    #[inline]
    fn new(value: f64, slope: impl Fn(usize) -> f64) -> Dual {
        Dual { value, slopes: [slope(0), slope(1), slope(2)] }
    }
}

impl Real for Dual {
    fn value(self) -> f64 {
        self.value
    }

    fn chain(self, value: f64, slope: impl FnOnce() -> f64) -> Dual {
        let slope = slope();
        Dual::new(value, |index| slope * self.slopes[index])
    }

    fn is_lost_in(self, sum: Dual) -> bool {
        self.value.is_lost_in(sum.value) && self.slopes.iter().zip(sum.slopes).all(|(a, b)| a.is_lost_in(b))
    }
}

impl From<f64> for Dual {
    fn from(value: f64) -> Dual {
        Dual { value, slopes: [0.0; 3] }
    }
}

impl Neg for Dual {
    type Output = Dual;

    fn neg(self) -> Dual {
        self * -1.0
    }
}

/// An operator's value and its derivative, for a dual or a plain number on the right.
macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident, $da:ident, $db:ident| $slope:expr) => {
        impl<Other: Into<Dual>> $name<Other> for Dual {
            type Output = Dual;

            #[inline]
            fn $method(self, other: Other) -> Dual {
                let other: Dual = other.into();
                let ($a, $b) = (self.value, other.value);
                let slope = |$da: f64, $db: f64| $slope;
                Dual::new($a.$method($b), |index| slope(self.slopes[index], other.slopes[index]))
            }
        }
    };
}

operator!(Add, add, |a, b, da, db| da + db);
operator!(Sub, sub, |a, b, da, db| da - db);
operator!(Mul, mul, |a, b, da, db| da * b + a * db);
operator!(Div, div, |a, b, da, db| (da - a / b * db) / b);
