//! A linear least-squares problem with no more rows than unknowns, and its solutions under damping.

use sinodal_expr::tape::InstructionSet;

use super::RANK_CUTOFF;
use crate::linear::{Triangle, dot};
use crate::sum_of_squares;

/// Where columns depend on each other, this much damping chooses the shortest of the equal solutions.
const LEAST_DAMPING: f64 = 1e-11;
/// An unknown whose unit is below this share of the largest does not move.
const LEAST_UNIT: f64 = 1e-100;
/// Keeps the square of a damping row finite.
const MOST_DAMPING: f64 = 1e140;
/// A step within this share of the radius is as good as one on it.
const RADIUS_SLACK: f64 = 0.1;

/// The columns had length one.
pub(super) struct Reduction {
    triangle: Triangle,
    /// For each unknown, an entry and a residual that stand for the rows that have only it, as a prior's does. They are
    /// kept apart where the other rows are few, since those then cost in proportion to their number. Else it is empty.
    diagonal: Vec<[f64; 2]>,
    /// Of half the sum of squares.
    slopes: Vec<f64>,
    /// The least damping that any unknown gets.
    floor: f64,
}

/// A problem with its damping.
pub(super) struct Solver {
    triangle: Triangle,
    /// Directions with a singular value below this are left out, and not merely damped. Zero for none.
    cutoff: f64,
    frozen: Vec<usize>,
}

impl Reduction {
    pub(super) fn new<'a>(
        mut columns: Vec<&'a [f64]>,
        residuals: &'a [f64],
        slopes: Vec<f64>,
        instructions: InstructionSet,
    ) -> Reduction {
        let size = columns.len();
        let mut counts = vec![0_u64; residuals.len()];
        for column in &columns {
            counts.iter_mut().zip(*column).for_each(|(count, &entry)| *count += u64::from(entry != 0.0));
        }
        let (mut lone, mut shared) = (Vec::new(), Vec::with_capacity(counts.len()));
        for (row, _) in counts.iter().enumerate().filter(|&(_, &count)| count > 0) {
            if counts[row] == 1 { lone.push(row) } else { shared.push(row) }
        }
        let folded = |column: &&[f64]| {
            let add = |[square, slope]: [f64; 2], &row: &usize| {
                [square + column[row] * column[row], slope + column[row] * residuals[row]]
            };
            let [square, slope] = lone.iter().fold([0.0; 2], add);
            if square > 0.0 { [square.sqrt(), slope / square.sqrt()] } else { [0.0; 2] }
        };
        let mut diagonal: Vec<[f64; 2]> =
            if lone.is_empty() { Vec::new() } else { columns.iter().map(folded).collect() };
        let mut triangle = Triangle::empty(size, instructions);
        if !diagonal.is_empty() && shared.len() >= size {
            triangle = damping_triangle(&triangle, &std::mem::take(&mut diagonal), |_| 0.0);
        }
        columns.push(residuals);
        triangle.absorb_columns(&columns, &shared, RANK_CUTOFF);
        let has_own_row = |row: usize| match diagonal.get(row) {
            Some([entry, _]) => *entry > RANK_CUTOFF,
            None => triangle.entry(row, row).abs() > RANK_CUTOFF,
        };
        let floor = if (0..size).all(has_own_row) { 0.0 } else { LEAST_DAMPING };
        Reduction { triangle, diagonal, slopes, floor }
    }

    /// The sum of squares at `t unknowns` has these coefficients of `t` and `t^2`.
    pub(super) fn along(&self, unknowns: &[f64]) -> [f64; 2] {
        let add = |[slope, curvature]: [f64; 2], ([entry, residual], unknown): (&[f64; 2], &f64)| {
            let image = entry * unknown;
            [slope + 2.0 * residual * image, curvature + image * image]
        };
        self.diagonal.iter().zip(unknowns).fold(self.triangle.along(unknowns), add)
    }

    pub(super) fn truncated(&self, cutoff: f64) -> Solver {
        if cutoff > RANK_CUTOFF {
            return Solver { cutoff, ..self.solver(|_| cutoff) };
        }
        if self.floor == 0.0 && self.diagonal.is_empty() {
            return Solver { triangle: self.triangle.clone(), cutoff: 0.0, frozen: Vec::new() };
        }
        self.solver(|_| 0.0)
    }

    /// It pays `damping` for the square of each unknown in its unit.
    pub(super) fn damped(&self, units: &[f64], damping: f64) -> Solver {
        let least = LEAST_UNIT * units.iter().copied().fold(0.0, f64::max);
        let frozen = (0..units.len()).filter(|&index| units[index] < least).collect();
        Solver { frozen, ..self.solver(|index| (damping.sqrt() / units[index]).min(MOST_DAMPING)) }
    }

    /// Damped until the solution's length in `units` is about `radius`, by Newton's method on the reciprocal of that
    /// length (Moré 1978). `hint` is the damping, as a share of what would surely be enough.
    pub(super) fn within(&self, units: &[f64], radius: f64, hint: &mut f64) -> Solver {
        const MAX_ROUNDS: usize = 40;
        let gradient: Vec<f64> =
            self.slopes.iter().zip(units).map(|(slope, unit)| slope * unit / radius).collect();
        let enough = sum_of_squares(&gradient).sqrt().clamp(f64::MIN_POSITIVE, f64::MAX);
        let (mut low, mut high, mut damping) = (0.0, enough, *hint * enough);
        let (mut fall, mut last_length) = (1e-2, 0.0);
        for _ in 0..MAX_ROUNDS {
            let solver = self.damped(units, damping);
            let in_units = |values: Vec<f64>| -> Vec<f64> {
                values
                    .iter()
                    .zip(units)
                    .map(|(&value, unit)| if value == 0.0 { 0.0 } else { value / unit })
                    .collect()
            };
            let scaled = in_units(solver.solution().iter().map(|unknown| unknown / radius).collect());
            let length = sum_of_squares(&scaled).sqrt();
            if (length - 1.0).abs() <= RADIUS_SLACK || length < 1.0 && length == last_length {
                *hint = (damping / enough).max(1e-30);
                return solver;
            }
            *(if length < 1.0 { &mut high } else { &mut low }) = damping;
            let decline = sum_of_squares(&solver.triangle.divide_transposed(&in_units(scaled)));
            damping += (length - 1.0) * length * length / decline;
            if !(damping > low && damping < high) {
                damping =
                    if low > 0.0 { low.sqrt() * high.sqrt() } else { (high * fall).max(f64::MIN_POSITIVE) };
                fall *= fall.max(1e-20);
            }
            last_length = length;
        }
        self.damped(units, high)
    }

    /// The least eigenvalue of the normal equations in `units`, by inverse iteration.
    pub(super) fn least_curvature(&self, units: &[f64]) -> f64 {
        const ROUNDS: usize = 30;
        let solver = self.truncated(RANK_CUTOFF);
        // Uneven, so that it is square to no eigenvector.
        let mut direction: Vec<f64> = (2..).map(|count| f64::from(count).sqrt()).take(units.len()).collect();
        let mut growth = 0.0;
        for _ in 0..ROUNDS {
            let length = dot(&direction, &direction).sqrt();
            let slopes: Vec<f64> =
                direction.iter().zip(units).map(|(entry, unit)| entry / length / unit).collect();
            direction = solver.against(&slopes).iter().zip(units).map(|(entry, unit)| entry / unit).collect();
            growth = dot(&direction, &direction).sqrt();
        }
        if growth > 0.0 { 1.0 / growth } else { 0.0 }
    }

    fn solver(&self, damping: impl Fn(usize) -> f64) -> Solver {
        let mut triangle =
            damping_triangle(&self.triangle, &self.diagonal, |index| damping(index).max(self.floor));
        triangle.absorb_triangle(&self.triangle);
        Solver { triangle, cutoff: 0.0, frozen: Vec::new() }
    }
}

/// A triangle of the size of `like`, with the rows of `diagonal` and of damping.
fn damping_triangle(like: &Triangle, diagonal: &[[f64; 2]], damping: impl Fn(usize) -> f64) -> Triangle {
    let mut triangle = Triangle::empty(like.size(), like.instructions());
    for row in 0..like.size() {
        let ([entry, residual], damping) = (diagonal.get(row).copied().unwrap_or_default(), damping(row));
        let both = if entry == 0.0 { damping } else { (entry * entry + damping * damping).sqrt() };
        *triangle.entry_mut(row, row) = both;
        *triangle.entry_mut(row, like.size()) = if entry == 0.0 { 0.0 } else { residual * (entry / both) };
    }
    triangle
}

impl Solver {
    /// An unknown that has been fixed is zero in it.
    pub(super) fn solution(&self) -> Vec<f64> {
        let mut unknowns = self.triangle.solution();
        // Each pass weighs a direction once more by `value^2 / (value^2 + cutoff^2)`, which makes the cut sharp.
        for _ in 0..if self.cutoff > 0.0 { 2 } else { 0 } {
            let pulls = self.against(&unknowns);
            unknowns
                .iter_mut()
                .zip(pulls)
                .for_each(|(unknown, pull)| *unknown += self.cutoff * self.cutoff * pull);
        }
        self.frozen.iter().for_each(|&index| unknowns[index] = 0.0);
        unknowns
    }

    /// The solution for other residuals, from the slopes of half their sum of squares.
    pub(super) fn against(&self, slopes: &[f64]) -> Vec<f64> {
        let mut unknowns = self.triangle.divide(&self.triangle.divide_transposed(slopes));
        unknowns.iter_mut().for_each(|unknown| *unknown = -*unknown);
        self.frozen.iter().for_each(|&index| unknowns[index] = 0.0);
        unknowns
    }

    /// The fall in the damped sum of squares.
    pub(super) fn gain(&self, unknowns: &[f64]) -> f64 {
        self.triangle.gain(unknowns)
    }

    pub(super) fn fix(&mut self, values: &[(usize, f64)]) {
        self.triangle.fix(values);
    }
}
