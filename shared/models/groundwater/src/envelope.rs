//! The L D Lᵀ form of Cholesky's factorisation, kept within each row's own band.
//!
//! The order of every sum is written out here, so that it is the same on every processor.

use std::ops::Range;

/// A solve takes this many rows at once, so that no subtraction waits for the last.
const ROWS: usize = 4;

/// Where a symmetric matrix and its factors may be other than zero.
#[derive(Debug)]
pub(crate) struct Envelope {
    /// Where each row begins among the entries left of the diagonal, and then their count.
    lower: Vec<usize>,
    /// For each `ROWS` rows.
    strips: Vec<Strip>,
}

/// Some rows of `L` and of its transpose, side by side.
#[derive(Debug)]
struct Strip {
    /// Those that any of them reaches, on either side of the diagonal.
    columns: Range<usize>,
    /// Where its first column is kept.
    offset: usize,
}

pub(crate) struct Factors<'a> {
    envelope: &'a Envelope,
    /// Strip after strip. The diagonal holds the reciprocals of the pivots.
    columns: Vec<[f64; ROWS]>,
}

impl Envelope {
    /// Each pair is a column and a later row.
    pub(crate) fn new(size: usize, pairs: &[[usize; 2]]) -> Envelope {
        let mut firsts: Vec<usize> = (0..size).collect();
        pairs.iter().for_each(|&[column, row]| firsts[row] = firsts[row].min(column));
        // No row begins before the one above, which leaves no gaps in the columns either.
        (1..size).rev().for_each(|row| firsts[row - 1] = firsts[row - 1].min(firsts[row]));
        let (mut lower, mut strips, mut offset) = (vec![0], Vec::new(), 0);
        firsts.iter().enumerate().for_each(|(row, first)| lower.push(lower[row] + row - first));
        for top in (0..size).step_by(ROWS) {
            let end = firsts.partition_point(|&first| first < top + ROWS).max(top + ROWS);
            strips.push(Strip { columns: firsts[top]..end, offset });
            offset += end - firsts[top];
        }
        Envelope { lower, strips }
    }

    /// How many numbers one factorisation holds, but for the padding of its strips.
    pub(crate) fn numbers(&self) -> usize {
        2 * self.lower[self.size()] + self.lower.len()
    }

    fn size(&self) -> usize {
        self.lower.len() - 1
    }

    /// `None` unless the matrix is positive definite.
    pub(crate) fn factor(
        &self,
        diagonal: &[f64],
        entries: impl Iterator<Item = ([usize; 2], f64)>,
    ) -> Option<Factors<'_>> {
        let mut lower = vec![0.0; self.lower[diagonal.len()]];
        let mut columns =
            vec![[0.0; ROWS]; self.strips.last().map_or(0, |last| last.offset + last.columns.len())];
        let mut keep = |row: usize, column: usize, value: f64| {
            let strip = &self.strips[row / ROWS];
            columns[strip.offset + column - strip.columns.start][row % ROWS] = value;
        };
        let mut inverse_pivots: Vec<f64> = Vec::with_capacity(diagonal.len());
        entries.for_each(|([column, row], value)| lower[self.lower[row + 1] - (row - column)] = value);
        for (row, &entry) in diagonal.iter().enumerate() {
            let (above, own) = lower[..self.lower[row + 1]].split_at_mut(self.lower[row]);
            let first = row - own.len();
            for done in 1..own.len() {
                let end = self.lower[first + done + 1];
                own[done] -= dot(&own[..done], &above[end - done..end]);
            }
            let mut pivot = entry;
            for (column, value) in (first..).zip(own) {
                let multiplier = *value * inverse_pivots[column];
                pivot -= multiplier * *value;
                *value = multiplier;
                keep(row, column, multiplier);
                keep(column, row, multiplier);
            }
            if !(pivot > 0.0 && pivot.is_normal()) {
                return None;
            }
            inverse_pivots.push(1.0 / pivot);
            keep(row, row, inverse_pivots[row]);
        }
        Some(Factors { envelope: self, columns })
    }
}

impl Factors<'_> {
    /// Replaces `W` right-hand sides by their solutions. Anything past the matrix's size is left alone.
    #[inline(always)]
    pub(crate) fn solve<const W: usize>(&self, values: &mut [[f64; W]]) {
        let values = &mut values[..self.envelope.size()];
        let strips = || {
            let parts = |(index, strip): (usize, &Strip)| {
                let (left, rest) = self.columns[strip.offset..][..strip.columns.len()]
                    .split_at(index * ROWS - strip.columns.start);
                let (square, right) = rest.split_first_chunk::<ROWS>().expect("a strip has its own columns");
                (index * ROWS, left, square, right)
            };
            self.envelope.strips.iter().enumerate().map(parts)
        };
        for (top, left, square, _) in strips() {
            let (known, own) = values.split_at_mut(top);
            let mut sides = less(load(own), left.iter().zip(&known[top - left.len()..]));
            for (column, row) in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)] {
                sides.iter_mut().for_each(|side| side[row] -= square[column][row] * side[column]);
            }
            store(sides, own);
        }
        for (top, _, square, right) in strips().rev() {
            let (own, known) = values.split_at_mut((top + ROWS).min(self.envelope.size()));
            let mut sides = load(&own[top..]);
            sides.iter_mut().for_each(|side| (0..ROWS).for_each(|row| side[row] *= square[row][row]));
            sides = less(sides, right.iter().zip(&*known).rev());
            for (column, row) in [(3, 2), (3, 1), (3, 0), (2, 1), (2, 0), (1, 0)] {
                sides.iter_mut().for_each(|side| side[row] -= square[column][row] * side[column]);
            }
            store(sides, &mut own[top..]);
        }
    }
}

/// The first rows of each side, with zeros past the matrix's end.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "a fixed count keeps the sides in registers")]
fn load<const W: usize>(rows: &[[f64; W]]) -> [[f64; ROWS]; W] {
    let mut sides = [[0.0; ROWS]; W];
    for row in 0..ROWS {
        let values = rows.get(row).unwrap_or(&[0.0; W]);
        (0..W).for_each(|side| sides[side][row] = values[side]);
    }
    sides
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "as for `load`")]
fn store<const W: usize>(sides: [[f64; ROWS]; W], rows: &mut [[f64; W]]) {
    for row in 0..ROWS {
        if let Some(values) = rows.get_mut(row) {
            (0..W).for_each(|side| values[side] = sides[side][row]);
        }
    }
}

/// The value that was found last comes last, so that a strip need not wait for it to begin.
#[inline(always)]
fn less<'a, const W: usize>(
    mut sides: [[f64; ROWS]; W],
    products: impl Iterator<Item = (&'a [f64; ROWS], &'a [f64; W])>,
) -> [[f64; ROWS]; W] {
    for (multipliers, known) in products {
        for side in 0..W {
            for row in 0..ROWS {
                sides[side][row] -= multipliers[row] * known[side];
            }
        }
    }
    sides
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_side_alone_has_the_bits_that_it_has_beside_another() {
        const SIZE: usize = 60;
        let pairs: Vec<[usize; 2]> = (1..SIZE).map(|row| [row - 1 - row * row % 11 % row, row]).collect();
        let envelope = Envelope::new(SIZE, &pairs);
        let entries = pairs.iter().map(|&pair| (pair, libm::sin(pair[1] as f64)));
        let factors = envelope.factor(&[9.0; SIZE], entries).unwrap();
        let mut both: Vec<[f64; 2]> = (0..SIZE).map(|row| [libm::cos(row as f64), 1.0]).collect();
        let mut alone: Vec<[f64; 1]> = both.iter().map(|sides| [sides[0]]).collect();
        factors.solve(&mut both);
        factors.solve(&mut alone);
        assert!(alone.iter().zip(&both).all(|(alone, both)| alone[0].to_bits() == both[0].to_bits()));
    }
}
