//! The triangular factor of a least-squares problem, which takes in further rows by Householder reflections.
//!
//! One kernel serves for everything. A Jacobian's rows go into an empty triangle, a triangle's rows into a diagonal of
//! damping, and fixing an unknown leaves its row to be taken in by the rows below. Columns are in the lanes, so no sum's
//! order depends on the processor.

use sinodal_expr::tape::{InstructionSet, Lanes, in_turn};

const WIDTH: usize = InstructionSet::MOST_LANES_WITHOUT_AVX512;
/// So many rows of one strip, and their reflections, stay in the processor's first cache.
const BLOCK_ROWS: usize = 64;

/// Neighbouring columns of one row.
type Strip = Lanes<WIDTH>;

/// `R` and `z` of the sum of squares `|R x + z|^2`. A row whose diagonal is zero is all zero, and so is its unknown.
#[derive(Clone)]
pub(crate) struct Triangle {
    size: usize,
    /// Each row from the strip that has its diagonal. `z` is one more column.
    strips: Vec<Strip>,
    instructions: InstructionSet,
}

/// Rows on their way in.
struct Block {
    /// The first strip of every row, then the second.
    strips: Vec<Strip>,
    /// For each row, the first column that may not be zero. Ascending.
    starts: Vec<usize>,
}

impl Triangle {
    pub(crate) fn empty(size: usize, instructions: InstructionSet) -> Triangle {
        let mut triangle = Triangle { size, strips: Vec::new(), instructions };
        triangle.strips = Lanes::zeros(triangle.offset(size));
        triangle
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    pub(crate) fn instructions(&self) -> InstructionSet {
        self.instructions
    }

    #[inline(always)]
    fn strip_count(&self) -> usize {
        self.size / WIDTH + 1
    }

    #[inline(always)]
    fn offset(&self, row: usize) -> usize {
        let (whole, rest) = (row / WIDTH, row % WIDTH);
        row * self.strip_count() - WIDTH * (whole * whole - whole) / 2 - whole * rest
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[Strip] {
        &self.strips[self.offset(row)..][..self.strip_count() - row / WIDTH]
    }

    /// On or above the diagonal. Column `size` is `z`.
    #[inline(always)]
    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        self.strips[self.offset(row) + column / WIDTH - row / WIDTH][column % WIDTH]
    }

    #[inline(always)]
    pub(crate) fn entry_mut(&mut self, row: usize, column: usize) -> &mut f64 {
        let strip = self.offset(row) + column / WIDTH - row / WIDTH;
        &mut self.strips[strip][column % WIDTH]
    }

    /// Those that are not all zero.
    pub(crate) fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.size).filter(|&row| self.entry(row, row) != 0.0)
    }

    /// Takes in some rows of `columns`, of which one beyond the unknowns' may be the residuals. Where the earlier columns
    /// leave no more of one than `negligible`, that is dropped, so that rounding does not pass for a further rank.
    pub(crate) fn absorb_columns(&mut self, columns: &[&[f64]], rows: &[usize], negligible: f64) {
        for rows in rows.chunks(BLOCK_ROWS) {
            let mut strips = Lanes::zeros(self.strip_count() * rows.len());
            for (index, column) in columns.iter().enumerate() {
                let strips = &mut strips[index / WIDTH * rows.len()..];
                strips.iter_mut().zip(rows).for_each(|(strip, &row)| strip[index % WIDTH] = column[row]);
            }
            self.absorb(Block { strips, starts: vec![0; rows.len()] }, negligible);
        }
    }

    /// Takes in the rows of another triangle of the same size.
    pub(crate) fn absorb_triangle(&mut self, other: &Triangle) {
        for rows in Vec::from_iter(other.rows()).chunks(BLOCK_ROWS) {
            self.absorb(other.block_of(rows), 0.0);
        }
    }

    /// Gives some unknowns a value. They are ascending, and count as zero from then on.
    pub(crate) fn fix(&mut self, values: &[(usize, f64)]) {
        let size = self.size;
        for row in 0..size {
            for &(unknown, value) in values.iter().filter(|&&(unknown, _)| unknown >= row) {
                *self.entry_mut(row, size) += std::mem::take(self.entry_mut(row, unknown)) * value;
            }
        }
        let rows: Vec<usize> = values.iter().map(|&(row, _)| row).collect();
        let blocks: Vec<Block> = rows.chunks(BLOCK_ROWS).map(|rows| self.block_of(rows)).collect();
        for row in rows {
            let strips = self.offset(row)..self.offset(row + 1);
            self.strips[strips].fill(Lanes::ZERO);
        }
        blocks.into_iter().for_each(|block| self.absorb(block, 0.0));
    }

    fn block_of(&self, rows: &[usize]) -> Block {
        let mut strips = Lanes::zeros(self.strip_count() * rows.len());
        for (position, &row) in rows.iter().enumerate() {
            (row / WIDTH..)
                .zip(self.row(row))
                .for_each(|(index, &strip)| strips[index * rows.len() + position] = strip);
        }
        Block { strips, starts: rows.to_vec() }
    }

    fn absorb(&mut self, Block { mut strips, starts }: Block, negligible: f64) {
        let height = starts.len();
        // For each column of a strip: the part of its reflection that is in the block, and two factors.
        let mut vectors = vec![0.0; WIDTH.min(self.size) * height];
        let mut reflections = Vec::with_capacity(WIDTH);
        self.instructions.run::<WIDTH, _>(
            #[inline(always)]
            || {
                for panel in starts[0] / WIDTH..self.strip_count() {
                    let (own, later) = strips[panel * height..].split_at_mut(height);
                    reflections.clear();
                    for column in panel * WIDTH..self.size.min((panel + 1) * WIDTH) {
                        let (lane, reach) =
                            (column % WIDTH, starts.partition_point(|&start| start <= column));
                        let (own, vector) = (&mut own[..reach], &mut vectors[lane * height..][..reach]);
                        in_turn(vector.iter_mut().zip(&*own)).for_each(|(entry, strip)| *entry = strip[lane]);
                        let (overlaps, top) = (weighted_sum(vector, own), self.offset(column));
                        let (diagonal, square) = (self.strips[top][lane], overlaps[lane]);
                        if square == 0.0 || diagonal == 0.0 && square <= negligible * negligible {
                            in_turn(own.iter_mut()).for_each(|strip| strip[lane] = 0.0);
                            continue;
                        }
                        let length = -(diagonal * diagonal + square).sqrt().copysign(diagonal);
                        let factors = [1.0 / (diagonal - length), (length - diagonal) / length];
                        let change = reflect_top(&mut self.strips[top], overlaps, factors);
                        self.strips[top][lane] = length;
                        // Exactly one, so that nothing is left below the diagonal.
                        subtract(vector, Lanes::from_fn(|at| if at == lane { 1.0 } else { change[at] }), own);
                        reflections.push((lane * height..lane * height + reach, top, factors));
                    }
                    for (distance, strips) in (1..).zip(later.chunks_mut(height)) {
                        for (vector, top, factors) in &reflections {
                            let vector = &vectors[vector.clone()];
                            let overlaps = weighted_sum(vector, strips);
                            subtract(
                                vector,
                                reflect_top(&mut self.strips[top + distance], overlaps, *factors),
                                strips,
                            );
                        }
                    }
                }
            },
        );
    }

    /// The `x` that minimises the sum.
    pub(crate) fn solution(&self) -> Vec<f64> {
        self.divide(&Vec::from_iter((0..self.size).map(|row| -self.entry(row, self.size))))
    }

    /// `R^-1 vector`.
    pub(crate) fn divide(&self, vector: &[f64]) -> Vec<f64> {
        let mut unknowns = Lanes::zeros(self.strip_count());
        self.instructions.run::<WIDTH, _>(
            #[inline(always)]
            || {
                for row in (0..self.size).rev().filter(|&row| self.entry(row, row) != 0.0) {
                    let known = dot(self.row(row), &unknowns[row / WIDTH..]);
                    unknowns[row / WIDTH][row % WIDTH] = (vector[row] - known) / self.entry(row, row);
                }
            },
        );
        (0..self.size).map(|index| unknowns[index / WIDTH][index % WIDTH]).collect()
    }

    /// `R'^-1 vector`.
    pub(crate) fn divide_transposed(&self, vector: &[f64]) -> Vec<f64> {
        let (mut rest, mut unknowns) = (self.in_strips(vector), vec![0.0; self.size]);
        self.instructions.run::<WIDTH, _>(
            #[inline(always)]
            || {
                for row in (0..self.size).filter(|&row| self.entry(row, row) != 0.0) {
                    let unknown = rest[row / WIDTH][row % WIDTH] / self.entry(row, row);
                    unknowns[row] = unknown;
                    for (rest, &strip) in in_turn(rest[row / WIDTH..].iter_mut().zip(self.row(row))) {
                        *rest = *rest - strip * unknown;
                    }
                }
            },
        );
        unknowns
    }

    /// How much less the sum is at `x` than at zero.
    pub(crate) fn gain(&self, x: &[f64]) -> f64 {
        let [slope, curvature] = self.along(x);
        -slope - curvature
    }

    /// The sum at `t x` has these coefficients of `t` and `t^2`.
    pub(crate) fn along(&self, x: &[f64]) -> [f64; 2] {
        let x = self.in_strips(x);
        self.instructions.run::<WIDTH, _>(
            #[inline(always)]
            || {
                let mut sums = [0.0; 2];
                for row in (0..self.size).filter(|&row| self.entry(row, row) != 0.0) {
                    let image = dot(self.row(row), &x[row / WIDTH..]);
                    sums = [sums[0] + 2.0 * self.entry(row, self.size) * image, sums[1] + image * image];
                }
                sums
            },
        )
    }

    /// `(R'R)^-1` of a triangle with no zero row.
    pub(crate) fn inverse_of_square(&self) -> Vec<f64> {
        let size = self.size;
        let (mut inverse, mut columns) = (vec![0.0; size * size], Lanes::<WIDTH>::zeros(size));
        for first in (0..size).step_by(WIDTH) {
            // These columns are solved for in lanes, and by symmetry only from their diagonal down.
            (first..size)
                .for_each(|row| columns[row] = Lanes::from_fn(|lane| f64::from(row == first + lane)));
            self.instructions.run::<WIDTH, _>(
                #[inline(always)]
                || {
                    for row in first..size {
                        let known = columns[row] / self.entry(row, row);
                        columns[row] = known;
                        let strips = self.row(row);
                        for (place, column) in in_turn((row % WIDTH + 1..).zip(&mut columns[row + 1..])) {
                            *column = *column - known * strips[place / WIDTH][place % WIDTH];
                        }
                    }
                    for row in (first..size).rev() {
                        let (mut rest, strips) = (columns[row], self.row(row));
                        for (place, &column) in in_turn((row % WIDTH + 1..).zip(&columns[row + 1..])) {
                            rest = rest - column * strips[place / WIDTH][place % WIDTH];
                        }
                        columns[row] = rest / self.entry(row, row);
                    }
                },
            );
            for row in first..size {
                for (column, &entry) in (first..=row).zip(&columns[row].0) {
                    (inverse[row * size + column], inverse[column * size + row]) = (entry, entry);
                }
            }
        }
        inverse
    }

    fn in_strips(&self, vector: &[f64]) -> Vec<Strip> {
        let mut strips = Lanes::zeros(self.strip_count());
        strips
            .iter_mut()
            .zip(vector.chunks(WIDTH))
            .for_each(|(strip, part)| strip.0[..part.len()].copy_from_slice(part));
        strips
    }
}

#[inline(always)]
fn weighted_sum(weights: &[f64], strips: &[Strip]) -> Strip {
    // Two sums, so that neither waits for its last addition.
    let (mut even, mut odd) = (Strip::ZERO, Strip::ZERO);
    let ((pairs, last), (strip_pairs, last_strip)) =
        (weights.as_chunks::<2>(), strips[..weights.len()].as_chunks::<2>());
    for (weights, strips) in in_turn(pairs.iter().zip(strip_pairs)) {
        (even, odd) = (even + strips[0] * weights[0], odd + strips[1] * weights[1]);
    }
    if let ([weight], [strip]) = (last, last_strip) {
        even = even + *strip * *weight;
    }
    even + odd
}

/// Reflects a strip of the triangle's row, and gives what each row of the block loses for its entry in the reflection.
#[inline(always)]
fn reflect_top(top: &mut Strip, overlaps: Strip, [scale, share]: [f64; 2]) -> Strip {
    let change = (*top + overlaps * scale) * share;
    *top = *top - change;
    change * scale
}

#[inline(always)]
fn subtract(weights: &[f64], change: Strip, strips: &mut [Strip]) {
    for (strip, &weight) in in_turn(strips.iter_mut().zip(weights)) {
        *strip = *strip - change * weight;
    }
}

#[inline(always)]
fn dot(first: &[Strip], second: &[Strip]) -> f64 {
    let mut sums = Strip::ZERO;
    for (&first, &second) in in_turn(first.iter().zip(second)) {
        sums = sums + first * second;
    }
    let quarter = |lane: usize| (sums[lane] + sums[lane + 8]) + (sums[lane + 4] + sums[lane + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::Stream;

    /// Over several strips and blocks, with the residuals in the last column.
    fn problem(rows: usize, size: usize) -> DMatrix<f64> {
        let mut stream = Stream::new(7, "triangle", 0);
        DMatrix::from_fn(rows, size + 1, |_, _| stream.uniform() - 0.5)
    }

    fn triangle_of(matrix: &DMatrix<f64>, instructions: InstructionSet) -> Triangle {
        let mut triangle = Triangle::empty(matrix.ncols() - 1, instructions);
        let columns: Vec<&[f64]> = matrix.as_slice().chunks(matrix.nrows()).collect();
        triangle.absorb_columns(&columns, &Vec::from_iter(0..matrix.nrows()), 1e-13);
        triangle
    }

    /// Of half the sum of squares.
    fn gradient(matrix: &DMatrix<f64>, x: &[f64]) -> DVector<f64> {
        matrix.tr_mul(&(matrix * DVector::from_column_slice(x).push(1.0))).rows(0, x.len()).into_owned()
    }

    #[test]
    fn the_solution_has_no_slope_and_the_same_bits_under_any_instructions() {
        for size in [1, 15, 16, 17, 48, 70] {
            let matrix = problem(150, size);
            let portable = triangle_of(&matrix, InstructionSet::PORTABLE);
            assert!(gradient(&matrix, &portable.solution()).amax() < 1e-12);
            for instructions in InstructionSet::available() {
                let triangle = triangle_of(&matrix, instructions);
                assert_eq!(triangle.solution(), portable.solution());
                assert_eq!(triangle.inverse_of_square(), portable.inverse_of_square());
            }
            let (jacobian, identity) = (matrix.columns(0, size), DMatrix::identity(size, size));
            let inverse = DMatrix::from_vec(size, size, portable.inverse_of_square());
            assert!((jacobian.tr_mul(&jacobian) * inverse - identity).amax() < 1e-12);
        }
    }

    #[test]
    fn after_some_unknowns_are_fixed_the_rest_have_no_slope() {
        let matrix = problem(200, 140);
        let mut triangle = triangle_of(&matrix, InstructionSet::detect());
        let fixed: Vec<(usize, f64)> =
            (0..140).step_by(2).map(|index| (index, 0.01 * index as f64)).collect();
        triangle.fix(&fixed);
        let mut x = triangle.solution();
        fixed.iter().for_each(|&(index, value)| x[index] += value);
        assert!(gradient(&matrix, &x).iter().skip(1).step_by(2).all(|slope| slope.abs() < 1e-11));
    }

    #[test]
    fn few_rows_leave_as_few_in_the_triangle_and_damping_fills_it() {
        let matrix = problem(5, 40);
        let triangle = triangle_of(&matrix, InstructionSet::detect());
        assert_eq!(triangle.rows().count(), 5);
        let mut damped = Triangle::empty(40, triangle.instructions());
        (0..40).for_each(|row| *damped.entry_mut(row, row) = 0.5);
        damped.absorb_triangle(&triangle);
        let x = damped.solution();
        assert!((gradient(&matrix, &x) + DVector::from_vec(x) * 0.25).amax() < 1e-13);
    }
}
