//! The mean, the standard deviation and exact quantiles of more values than fit in memory.
//!
//! The values are gone through several times. Each pass keeps a sample of those between two limits, from which the
//! next takes closer limits, until all that lie between them fit (after Floyd and Rivest).

use serde::{Deserialize, Serialize};
use sinodal_order::order_numbers;

pub const SHARES: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
/// The limits of the next pass lie so many standard errors from where the sample puts a quantile.
const MARGIN: f64 = 3.5;
/// With less room, the limits would hardly close in.
const LEAST_ROOM: usize = 256;
const EVERYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub mean: f64,
    /// NaN for a single value.
    pub sd: f64,
    /// At [`SHARES`], interpolating between neighbours as NumPy and R do.
    pub quantiles: [f64; 5],
}

pub struct SpreadFinder {
    count: u64,
    /// Sums are of the values less the first, over `unit`, which grows so that no square overflows.
    origin: f64,
    unit: f64,
    sums: [f64; 2],
    is_first_pass: bool,
    room: usize,
    brackets: Vec<Bracket>,
    /// By rank, from 0.
    found: Vec<(u64, f64)>,
}

struct Bracket {
    limits: [f64; 2],
    /// Limits that surely hold its ranks, to fall back on.
    sure: [f64; 2],
    /// Those that it is to find, ascending.
    ranks: Vec<u64>,
    /// The values below the lower limit, at it, between the limits, and at the upper.
    counts: [u64; 4],
    kept: Vec<f64>,
    /// One in two to this power of those between the limits is kept.
    thinning: u32,
}

impl SpreadFinder {
    /// It holds about `room` values at a time.
    pub fn new(room: usize) -> SpreadFinder {
        let brackets = vec![Bracket::new(EVERYTHING, EVERYTHING, Vec::new())];
        let room = room.max(LEAST_ROOM * SHARES.len());
        SpreadFinder {
            count: 0,
            origin: 0.0,
            unit: 0.0,
            sums: [0.0; 2],
            is_first_pass: true,
            room,
            brackets,
            found: Vec::new(),
        }
    }

    /// Every pass adds the same finite values.
    #[inline]
    pub fn add(&mut self, value: f64) {
        if self.is_first_pass {
            if self.count == 0 {
                self.origin = value;
            }
            self.count += 1;
            let excess = 0.5 * value - 0.5 * self.origin;
            if excess.abs() > self.unit {
                let shrink = self.unit / excess.abs();
                (self.unit, self.sums) =
                    (excess.abs(), [self.sums[0] * shrink, self.sums[1] * shrink * shrink]);
            }
            let scaled = if excess == 0.0 { 0.0 } else { excess / self.unit };
            self.sums = [self.sums[0] + scaled, self.sums[1] + scaled * scaled];
        }
        let room = if self.is_first_pass { self.room } else { self.room / SHARES.len() };
        self.brackets.iter_mut().for_each(|bracket| bracket.add(value, room));
    }

    /// Says whether another pass is needed.
    pub fn end_pass(&mut self) -> bool {
        if std::mem::take(&mut self.is_first_pass) && self.count > 0 {
            let mut ranks: Vec<u64> = SHARES.iter().flat_map(|&share| self.neighbours(share).0).collect();
            ranks.sort_unstable();
            ranks.dedup();
            self.brackets[0].ranks = ranks;
        }
        for bracket in std::mem::take(&mut self.brackets) {
            bracket.settle(&mut self.found, &mut self.brackets);
        }
        !self.brackets.is_empty()
    }

    /// The ranks on either side of a quantile, and how far it lies towards the upper.
    fn neighbours(&self, share: f64) -> ([u64; 2], f64) {
        let place = share * (self.count - 1) as f64;
        ([place as u64, (place as u64 + 1).min(self.count - 1)], place.fract())
    }

    /// `None` without values.
    pub fn finish(&self) -> Option<Spread> {
        let (count, [sum, squares]) = (self.count as f64, self.sums);
        let at = |rank| self.found.iter().find(|(own, _)| *own == rank).map_or(f64::NAN, |&(_, value)| value);
        let quantile = |share| {
            let (ranks, weight) = self.neighbours(share);
            let [low, high] = ranks.map(at);
            low + (weight * high - weight * low)
        };
        let variance = (squares - sum * sum / count).max(0.0) / (count - 1.0);
        (self.count > 0).then(|| Spread {
            mean: self.origin + 2.0 * (sum / count * self.unit),
            sd: if self.count > 1 { 2.0 * (variance.sqrt() * self.unit) } else { f64::NAN },
            quantiles: SHARES.map(quantile),
        })
    }
}

impl Bracket {
    fn new(limits: [f64; 2], sure: [f64; 2], ranks: Vec<u64>) -> Bracket {
        Bracket { limits, sure, ranks, counts: [0; 4], kept: Vec::new(), thinning: 0 }
    }

    #[inline]
    fn add(&mut self, value: f64, room: usize) {
        let [low, high] = self.limits;
        self.counts[0] += u64::from(value < low);
        if !((value >= low) & (value <= high)) {
            return;
        }
        if value == low || value == high {
            self.counts[if value == low { 1 } else { 3 }] += 1;
            return;
        }
        self.counts[2] += 1;
        // Steps of the golden ratio keep in time with no design.
        let is_picked =
            |number: u64, thinning| number.wrapping_mul(0x9e37_79b9_7f4a_7c15).leading_zeros() >= thinning;
        if is_picked(self.counts[2], self.thinning) {
            self.kept.push(value);
            if self.kept.len() > room {
                let mut number = 0;
                self.kept.retain(|_| {
                    number += 1;
                    is_picked(number, 1)
                });
                self.thinning += 1;
            }
        }
    }

    /// Adds each of its ranks to `found`, or to a bracket for the next pass.
    fn settle(mut self, found: &mut Vec<(u64, f64)>, next: &mut Vec<Bracket>) {
        order_numbers(&mut self.kept);
        let ([below, at_low, between, at_high], [low, high]) = (self.counts, self.limits);
        let (first, end) = (below + at_low, below + at_low + between);
        let mut later = |rank: u64, limits: [f64; 2], sure: [f64; 2]| match next.last_mut() {
            // Neighbouring ranks share a bracket.
            Some(last) if last.ranks == [rank.wrapping_sub(1)] => {
                let hull = |one: [f64; 2], other: [f64; 2]| [one[0].min(other[0]), one[1].max(other[1])];
                (last.limits, last.sure) = (hull(last.limits, limits), hull(last.sure, sure));
                last.ranks.push(rank);
            }
            _ => next.push(Bracket::new(limits, sure, vec![rank])),
        };
        for &rank in &self.ranks {
            match rank {
                _ if rank < below => later(rank, [self.sure[0], low], [self.sure[0], low]),
                _ if rank < first => found.push((rank, low)),
                _ if rank >= end + at_high => later(rank, [high, self.sure[1]], [high, self.sure[1]]),
                _ if rank >= end => found.push((rank, high)),
                _ if self.thinning == 0 => found.push((rank, self.kept[(rank - first) as usize])),
                _ => {
                    let (share, size) = ((rank - first) as f64 / between as f64, self.kept.len() as f64);
                    let reach = MARGIN * (share * (1.0 - share) * size).sqrt() + 2.0;
                    let at = |place: f64, limit| {
                        self.kept.get(place as usize).filter(|_| place >= 0.0).map_or(limit, |&own| own)
                    };
                    later(rank, [at(share * size - reach, low), at(share * size + reach, high)], self.limits);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stream;
    use crate::statistics::quantile;

    #[test]
    fn little_room_gives_the_quantiles_of_a_whole_sort() {
        let mut stream = Stream::new(1, "spread", 0);
        let lists: [Vec<f64>; 6] = [
            (0..200_000).map(|_| libm::exp(5.0 * stream.normal())).collect(),
            (0..200_000).map(|index| f64::from(index / 3)).collect(),
            (0..200_000).map(|index| f64::from(index % 4181)).collect(),
            (0..50_000).map(|index| f64::from(index % 2) * 1e300).collect(),
            vec![7.0; 5000],
            vec![3.0, 1.0],
        ];
        for mut values in lists {
            let mut finder = SpreadFinder::new(0);
            let passes = (1..20).find(|_| {
                values.iter().for_each(|&value| finder.add(value));
                !finder.end_pass()
            });
            assert!(passes.is_some());
            let (spread, count) = (finder.finish().unwrap(), values.len() as f64);
            order_numbers(&mut values);
            for (share, found) in SHARES.into_iter().zip(spread.quantiles) {
                let expected = quantile(&values, share).unwrap();
                assert!((found - expected).abs() <= 1e-14 * expected, "{found} for {expected}");
            }
            let mean: f64 = values.iter().map(|value| value / count).sum();
            let squares: f64 = values.iter().map(|value| (value / mean - 1.0) * (value / mean - 1.0)).sum();
            assert!((spread.mean / mean - 1.0).abs() < 1e-9);
            assert!((spread.sd / mean - (squares / (count - 1.0)).sqrt()).abs() < 1e-7, "{spread:?}");
        }
    }
}
