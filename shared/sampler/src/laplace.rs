//! A normal distribution about each mode, by Newton's method on differences.
//!
//! The differences are a standard deviation wide, along axes that follow the posterior's own. So they need no
//! gradient, keep their digits in a thin ridge, and see past kinks and a solver's noise.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use sinodal_order::Order;

use crate::chains::Halted;
use crate::chart::{Warp, place, position_at};
use crate::crew::Crew;
use crate::mixture::Component;
use crate::space::{Coordinate, Space, open_chart};

/// After so many climbs that find a known mode or a slight one, the lower modes are left.
const MOST_MISSES: usize = 3;
const MOST_PEAKS: usize = 64;
const MOST_ITERATIONS: usize = 8;
const MOST_RESCALINGS: usize = 12;
/// An axis grows or shrinks by no more than this at a time.
const MOST_STRETCH: f64 = 30.0;
/// The shares of a Newton step that are tried.
const STEP_SHARES: [f64; 6] = [2.0, 1.0, 0.5, 0.2, 0.05, 0.01];

pub(crate) struct Peak {
    /// On the open chart of the nearby coordinates.
    pub(crate) component: Component,
    /// The log of the posterior's mass about it.
    pub(crate) ln_mass: f64,
}

impl Peak {
    fn reaches(&self, coordinates: &[f64], square: f64) -> bool {
        self.component.standardise(coordinates, &mut coordinates.to_vec()) < square
    }
}

/// The distinct modes that may hold some mass.
pub(crate) struct Peaks {
    pub(crate) found: Vec<Peak>,
    nearby: Vec<Coordinate>,
    pub(crate) chart: Vec<Warp>,
}

impl Peaks {
    pub(crate) fn new(space: &Space) -> Peaks {
        let nearby = space.nearby();
        Peaks { found: Vec::new(), chart: open_chart(&nearby), nearby }
    }

    fn coordinates_of(&self, position: &[f64]) -> Vec<f64> {
        self.nearby.iter().zip(position).map(|(own, &value)| own.open_coordinate(value)).collect()
    }

    /// Whether a position lies within so many times the squared distance that is usual for a draw of some peak.
    pub(crate) fn reach(&self, position: &[f64], times: f64) -> bool {
        let coordinates = self.coordinates_of(position);
        self.found.iter().any(|peak| peak.reaches(&coordinates, times * (self.chart.len() + 4) as f64))
    }

    /// Climbs from each position that is out of that reach, the highest first. Once there is a peak, it begins no climb
    /// after `budget` evaluations in all.
    pub(crate) fn climb_from(
        &mut self,
        positions: &[Vec<f64>],
        times: f64,
        budget: u64,
        crew: &mut Crew,
    ) -> Result<(), Halted> {
        let mut ranked = Vec::from_iter(crew.densities(positions)?.into_iter().zip(positions));
        for (height, position) in &mut ranked {
            let logarithmic = self.nearby.iter().zip(*position).filter(|(coordinate, _)| coordinate.is_log);
            *height += logarithmic.map(|(_, &value)| libm::log(value)).sum::<f64>();
        }
        ranked.order_by(|a, b| b.0.total_cmp(&a.0));
        // A lower mode would have to be over twenty times as wide in every direction.
        let least = ranked.first().map_or(0.0, |best| best.0 - 10.0 - 3.0 * self.chart.len() as f64);
        let (mut begun, mut misses): (Vec<&Vec<f64>>, usize) = (Vec::new(), 0);
        for &(_, position) in ranked.iter().take_while(|(height, _)| *height >= least) {
            let is_twin =
                |other: &&Vec<f64>| other.iter().zip(position).all(|(a, b)| (a - b).abs() <= 1e-4 * a.abs());
            if begun.iter().any(is_twin) || self.reach(position, times) {
                continue;
            }
            let is_spent =
                crew.evaluations > budget || misses >= MOST_MISSES || self.found.len() == MOST_PEAKS;
            if is_spent && !self.found.is_empty() {
                break;
            }
            begun.push(position);
            let middle = |(own, value): (&Coordinate, &f64)| own.has_cells.then(|| (value + 0.5).floor());
            let mut climb = Climb {
                chart: &self.chart,
                cells: self.nearby.iter().zip(position).map(middle).collect(),
                crew,
            };
            let peak = climb.ascend(self.coordinates_of(position).into(), &self.found)?;
            let is_slight = |own: &Peak| self.found.iter().any(|other| other.ln_mass > own.ln_mass + 7.0);
            misses += usize::from(peak.as_ref().is_none_or(is_slight));
            self.found.extend(peak);
        }
        Ok(())
    }
}

struct Climb<'a, 'b> {
    chart: &'a [Warp],
    /// The middle of the cell that a coordinate is held in, for each that has cells.
    cells: Vec<Option<f64>>,
    crew: &'a mut Crew<'b>,
}

impl Climb<'_, '_> {
    /// The log density of the coordinates themselves.
    fn heights(&mut self, places: impl Iterator<Item = DVector<f64>>) -> Result<Vec<f64>, Halted> {
        let (mut positions, mut offsets) = (Vec::new(), Vec::new());
        for coordinates in places {
            let mut position = position_at(self.chart, coordinates.data.into());
            let mut offset = place(self.chart, &position, &mut Vec::new());
            // A cell has no curvature, so a bell of the same height and area stands in for it.
            for (value, middle) in
                position.iter_mut().zip(&self.cells).filter_map(|(own, cell)| Some((own, (*cell)?)))
            {
                offset += PI * (*value - middle) * (*value - middle);
                *value = middle;
            }
            positions.push(position);
            offsets.push(offset);
        }
        let heights =
            self.crew.densities(&positions)?.into_iter().zip(offsets).map(|(own, offset)| own - offset);
        Ok(heights.map(|height| if height.is_finite() { height } else { f64::NEG_INFINITY }).collect())
    }

    /// `None` where the density is zero, or the climb leads to one that is `known`.
    fn ascend(&mut self, mut centre: DVector<f64>, known: &[Peak]) -> Result<Option<Peak>, Halted> {
        let mut height = self.heights([centre.clone()].into_iter())?[0];
        if !height.is_finite() {
            return Ok(None);
        }
        let first_length =
            |(warp, &at): (&Warp, &f64)| if *warp == Warp::PLAIN { 0.1 * at.abs().max(1e-3) } else { 0.1 };
        let lengths: Vec<f64> = self.chart.iter().zip(&centre).map(first_length).collect();
        let mut axes = DMatrix::from_diagonal(&lengths.into());
        for iteration in 0..MOST_ITERATIONS {
            let sides = self.rescale(&centre, height, &mut axes)?;
            let (gradient, curvature) = self.derivatives(&centre, height, &axes, &sides)?;
            let Some(eigen) = curvature.try_symmetric_eigen(f64::EPSILON, 1000 * centre.len()) else { break };
            let sizes = eigen.eigenvalues.map(|value| value.abs().max(1.0 / (MOST_STRETCH * MOST_STRETCH)));
            let turn = eigen.eigenvectors * DMatrix::from_diagonal(&sizes.map(|size| 1.0 / size.sqrt()));
            axes *= &turn;
            let step = &axes * turn.tr_mul(&gradient);
            let tried = self.heights(STEP_SHARES.iter().map(|&share| &centre + &step * share))?;
            let (best, gain) = (0..tried.len())
                .map(|index| (index, tried[index] - height))
                .fold((0, 0.0), |best, own| if own.1 > best.1 { own } else { best });
            if gain > 0.0 {
                (centre, height) = (&centre + &step * STEP_SHARES[best], tried[best]);
            }
            if known.iter().any(|peak| peak.reaches(centre.as_slice(), 2.0)) {
                return Ok(None);
            }
            if gain < 0.5 && sizes.iter().all(|size| (0.25..4.0).contains(size)) {
                break;
            }
            if iteration + 1 == MOST_ITERATIONS {
                self.rescale(&centre, height, &mut axes)?;
            }
        }
        let component = Component::new(1.0, centre.data.into(), &triangular_root(&axes));
        let ln_mass = height + component.ln_volume() + 0.5 * self.chart.len() as f64 * libm::log(TAU);
        Ok(component.is_sound(self.chart.len()).then_some(Peak { component, ln_mass }))
    }

    /// Makes each axis about so long that the density falls by a half at its ends, and gives the heights there.
    fn rescale(
        &mut self,
        centre: &DVector<f64>,
        height: f64,
        axes: &mut DMatrix<f64>,
    ) -> Result<Vec<[f64; 2]>, Halted> {
        let mut sides = vec![[height; 2]; centre.len()];
        // For each axis, the factors of its present length that are known to be too short and too long.
        let mut brackets = vec![[0.0, f64::INFINITY]; centre.len()];
        let mut open: Vec<usize> = (0..centre.len()).collect();
        for round in 1..=MOST_RESCALINGS {
            let ends =
                open.iter().flat_map(|&index| [centre + axes.column(index), centre - axes.column(index)]);
            let mut heights = self.heights(ends)?.into_iter();
            open.retain(|&index| {
                sides[index] = [(); 2].map(|()| heights.next().unwrap_or(f64::NEG_INFINITY));
                let fall = (height - 0.5 * (sides[index][0] + sides[index][1])).abs();
                if (0.15..1.5).contains(&fall) || round == MOST_RESCALINGS {
                    return false;
                }
                brackets[index][usize::from(fall > 0.5)] = 1.0;
                let ([short, long], guess) =
                    (brackets[index], (0.5 / fall).sqrt().clamp(1.0 / MOST_STRETCH, MOST_STRETCH));
                let factor = if short > 0.0 && long.is_finite() { (short * long).sqrt() } else { guess };
                brackets[index] = [short / factor, long / factor];
                axes.column_mut(index).scale_mut(factor);
                true
            });
            if open.is_empty() {
                break;
            }
        }
        Ok(sides)
    }

    /// The gradient and minus the Hessian, along the axes.
    fn derivatives(
        &mut self,
        centre: &DVector<f64>,
        height: f64,
        axes: &DMatrix<f64>,
        sides: &[[f64; 2]],
    ) -> Result<(DVector<f64>, DMatrix<f64>), Halted> {
        let finite_or = |value: f64, usual| if value.is_finite() { value } else { usual };
        let gradient: Vec<f64> = sides.iter().map(|[up, down]| finite_or(0.5 * (up - down), 0.0)).collect();
        let own: Vec<f64> = sides.iter().map(|[up, down]| finite_or(2.0 * height - up - down, 1.0)).collect();
        let pairs = || (0..centre.len()).flat_map(|row| (0..row).map(move |column| (row, column)));
        // At this distance, two axes that are alike reach no further together than each does alone.
        let reach = 0.5;
        let corners = pairs().flat_map(|(row, column)| {
            let diagonal = (axes.column(row) + axes.column(column)) * reach;
            [centre + &diagonal, centre - &diagonal]
        });
        let mut curvature = DMatrix::from_diagonal(&own.clone().into());
        for ((row, column), corners) in pairs().zip(self.heights(corners)?.chunks(2)) {
            let along = (2.0 * height - corners[0] - corners[1]) / (reach * reach);
            let most = (own[row] * own[column]).abs().sqrt();
            let entry = finite_or(0.5 * (along - own[row] - own[column]), 0.0).clamp(-most, most);
            (curvature[(row, column)], curvature[(column, row)]) = (entry, entry);
        }
        Ok((gradient.into(), curvature))
    }
}

/// The Cholesky factor of `axes` times their transpose, without forming that and so squaring its condition.
fn triangular_root(axes: &DMatrix<f64>) -> DMatrix<f64> {
    let mut root = axes.transpose().qr().r().transpose();
    for index in 0..root.ncols() {
        let sign = root[(index, index)].signum();
        root.column_mut(index).scale_mut(sign);
    }
    root
}
