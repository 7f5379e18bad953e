//! A number for each lane, with arithmetic that the compiler turns into vector instructions.

use std::ops::{Add, Div, Index, IndexMut, Mul, Sub};

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Lanes<const N: usize>(pub [f64; N]);

impl<const N: usize> Lanes<N> {
    pub const ZERO: Self = Lanes([0.0; N]);

    /// Out of line, since it is set-up work and long once unrolled.
    #[inline(never)]
    pub fn zeros(count: usize) -> Vec<Self> {
        (0..count).map(|_| Self::ZERO).collect()
    }

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Lanes([value; N])
    }

    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..N {
            lanes[lane] = value(lane);
        }
        lanes
    }

    /// A bit for each lane, set where `holds`.
    #[inline(always)]
    pub fn mask(holds: impl Fn(usize) -> bool) -> u32 {
        const { assert!(N <= u32::BITS as usize) };
        // As wide as a lane, so that the comparisons stay in vector registers.
        let mut mask = 0_u64;
        for lane in 0..N {
            mask |= std::hint::select_unpredictable(holds(lane), 1 << lane, 0);
        }
        mask as u32
    }
}

impl<const N: usize> Index<usize> for Lanes<N> {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl<const N: usize> IndexMut<usize> for Lanes<N> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

macro_rules! lane_wise {
    ($($operator:ident $method:ident),*) => {$(
        impl<const N: usize> $operator for Lanes<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|lane| self[lane].$method(other[lane]))
            }
        }

        impl<const N: usize> $operator<f64> for Lanes<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self::from_fn(|lane| self[lane].$method(other))
            }
        }
    )*};
}

lane_wise!(Add add, Sub sub, Mul mul, Div div);

/// Keeps the compiler from vectorising a loop across its items, with gathers, in place of across their lanes.
#[inline(always)]
pub fn in_turn<I: Iterator>(items: I) -> impl Iterator<Item = I::Item> {
    items.inspect(|_| std::hint::black_box(()))
}
