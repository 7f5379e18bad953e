//! The L D Lᵀ form of Cholesky's factorisation, kept within each row's own band.
//!
//! The order of every sum is written out here, so that it is the same on every processor.

/// Where a symmetric matrix and its factors may be other than zero.
#[derive(Debug)]
pub(crate) struct Envelope {
    /// Where each row begins among the entries left of the diagonal, and then their count.
    lower: Vec<usize>,
    /// Likewise to the right of it.
    upper: Vec<usize>,
}

pub(crate) struct Factors<'a> {
    envelope: &'a Envelope,
    lower: Vec<f64>,
    /// The transpose again, so that both sweeps of a solve read memory in order.
    upper: Vec<f64>,
    inverse_pivots: Vec<f64>,
}

impl Envelope {
    /// Each pair is a column and a later row.
    pub(crate) fn new(size: usize, pairs: &[[usize; 2]]) -> Envelope {
        let mut firsts: Vec<usize> = (0..size).collect();
        pairs.iter().for_each(|&[column, row]| firsts[row] = firsts[row].min(column));
        // No row begins before the one above, which leaves no gaps in the columns either.
        (1..size).rev().for_each(|row| firsts[row - 1] = firsts[row - 1].min(firsts[row]));
        let (mut lower, mut upper) = (vec![0], vec![0]);
        for (row, first) in firsts.iter().enumerate() {
            lower.push(lower[row] + row - first);
            upper.push(upper[row] + firsts.partition_point(|&first| first <= row) - row - 1);
        }
        Envelope { lower, upper }
    }

    /// How many numbers one factorisation holds.
    pub(crate) fn numbers(&self) -> usize {
        2 * self.lower[self.lower.len() - 1] + self.lower.len()
    }

    /// `None` unless the matrix is positive definite.
    pub(crate) fn factor(
        &self,
        diagonal: &[f64],
        entries: impl Iterator<Item = ([usize; 2], f64)>,
    ) -> Option<Factors<'_>> {
        let mut lower = vec![0.0; self.lower[diagonal.len()]];
        let mut upper = lower.clone();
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
                upper[self.upper[column] + row - column - 1] = multiplier;
            }
            if !(pivot > 0.0 && pivot.is_normal()) {
                return None;
            }
            inverse_pivots.push(1.0 / pivot);
        }
        Some(Factors { envelope: self, lower, upper, inverse_pivots })
    }
}

impl Factors<'_> {
    /// Replaces `W` right-hand sides by their solutions. Anything past the matrix's size is left alone.
    pub(crate) fn solve<const W: usize>(&self, values: &mut [[f64; W]]) {
        let values = &mut values[..self.inverse_pivots.len()];
        if W == 1 {
            return self.solve_by_columns(values.as_flattened_mut());
        }
        for (row, ends) in self.envelope.lower.windows(2).enumerate() {
            let multipliers = &self.lower[ends[0]..ends[1]];
            values[row] = less(values[row], multipliers.iter().zip(&values[row - multipliers.len()..row]));
        }
        for (row, ends) in self.envelope.upper.windows(2).enumerate().rev() {
            let multipliers = &self.upper[ends[0]..ends[1]];
            let scaled = values[row].map(|value| value * self.inverse_pivots[row]);
            values[row] = less(scaled, multipliers.iter().zip(&values[row + 1..][..multipliers.len()]).rev());
        }
    }

    /// Along a row, each subtraction waits for the last. Along a column they are independent, and each value
    /// still loses the same products in the same order. With several sides, the stores cost more than that saves.
    fn solve_by_columns(&self, values: &mut [f64]) {
        for (column, ends) in self.envelope.upper.windows(2).enumerate() {
            let known = values[column];
            for (value, multiplier) in values[column + 1..].iter_mut().zip(&self.upper[ends[0]..ends[1]]) {
                *value -= multiplier * known;
            }
            values[column] = known * self.inverse_pivots[column];
        }
        for (column, ends) in self.envelope.lower.windows(2).enumerate().rev() {
            let (known, multipliers) = (values[column], &self.lower[ends[0]..ends[1]]);
            for (value, multiplier) in
                values[column - multipliers.len()..column].iter_mut().zip(multipliers).rev()
            {
                *value -= multiplier * known;
            }
        }
    }
}

/// The value that was found last comes last, so that a row need not wait for it to begin.
#[inline(always)]
fn less<'a, const W: usize>(
    mut value: [f64; W],
    products: impl Iterator<Item = (&'a f64, &'a [f64; W])>,
) -> [f64; W] {
    for (multiplier, known) in products {
        for lane in 0..W {
            value[lane] -= multiplier * known[lane];
        }
    }
    value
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
