//! Diffusion, wind and attraction as fluxes through the faces of cells: what one loses, its neighbour gains.

use crate::{Coefficients, Grid, Site};

/// The outward direction of each of [`Grid::neighbours`].
const OUTWARD: [[f64; 2]; 4] = [[-1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, -1.0]];

/// For each cell, the share of its mosquitoes that crosses each face in a day.
pub(crate) struct Flows {
    grid: Grid,
    outward: Vec<[f64; 4]>,
    /// The cell that gains them, if they stay in the site.
    targets: Vec<[Option<usize>; 4]>,
}

impl Flows {
    pub(crate) fn new(site: &Site, coefficients: &Coefficients, people: &[f64]) -> Flows {
        let (grid, size) = (site.grid, site.grid.cell_size);
        let land = |cell: usize| site.lands[cell].map(|land| &coefficients.lands[land]);
        let inside =
            |cell: usize| grid.neighbours(cell).map(|next| next.filter(|&next| land(next).is_some()));
        let targets: Vec<_> = (0..grid.cells()).map(inside).collect();
        let rate = |cell: usize, side: usize| {
            let Some(here) = land(cell) else { return 0.0 };
            let Some((next, there)) = targets[cell][side].and_then(|next| Some((next, land(next)?))) else {
                return coefficients.escape / size;
            };
            // The harmonic mean lets nothing diffuse into a cell where nothing diffuses.
            let diffusion = 2.0 / (1.0 / here.diffusion + 1.0 / there.diffusion);
            let wind = coefficients.wind[0] * OUTWARD[side][0] + coefficients.wind[1] * OUTWARD[side][1];
            let pull = coefficients.attraction * (people[next] - people[cell]) / size;
            let speed = (here.openness + there.openness) / 2.0 * wind + pull;
            diffusion / (size * size) + speed.max(0.0) / size
        };
        let outward = (0..grid.cells()).map(|cell| [0, 1, 2, 3].map(|side| rate(cell, side))).collect();
        Flows { grid, outward, targets }
    }

    fn loss(&self, cell: usize) -> f64 {
        self.outward[cell].iter().sum()
    }

    pub(crate) fn fastest_loss(&self) -> f64 {
        (0..self.grid.cells()).map(|cell| self.loss(cell)).fold(0.0, f64::max)
    }

    /// A weight for each cell and each of its neighbours in the site.
    fn weights(&self, weight: impl Fn(usize, usize, usize) -> f64) -> [Vec<f64>; 4] {
        [0, 1, 2, 3].map(|side| {
            let of = |cell: usize| self.targets[cell][side].map_or(0.0, |next| weight(cell, side, next));
            (0..self.grid.cells()).map(of).collect()
        })
    }

    /// What `cell` gains from its neighbour on `side`, for each mosquito there.
    fn gain(&self, cell: usize, side: usize, next: usize) -> f64 {
        // Opposite sides differ in their last bit.
        if self.targets[next][side ^ 1] == Some(cell) { self.outward[next][side ^ 1] } else { 0.0 }
    }

    /// Euler's step over `days`.
    pub(crate) fn explicit(&self, days: f64) -> Stencil {
        Stencil {
            columns: self.grid.columns,
            // At the longest stable step, rounding could leave less than nothing.
            own: (0..self.grid.cells()).map(|cell| (1.0 - days * self.loss(cell)).max(0.0)).collect(),
            sides: self.weights(|cell, side, next| days * self.gain(cell, side, next)),
        }
    }

    pub(crate) fn explicit_transposed(&self, days: f64) -> Stencil {
        Stencil {
            sides: self.weights(|cell, side, _| days * self.outward[cell][side]),
            ..self.explicit(days)
        }
    }

    /// The backward Euler step over `days`, in which no cell may lose more than it has.
    pub(crate) fn implicit(&self, days: f64) -> Jacobi {
        let own: Vec<f64> = (0..self.grid.cells()).map(|cell| 1.0 / (1.0 + days * self.loss(cell))).collect();
        let sides = self.weights(|cell, side, next| days * self.gain(cell, side, next) * own[cell]);
        let loss = days * self.fastest_loss();
        let sweeps = (libm::log(f64::EPSILON) / libm::log(loss / (1.0 + loss))).ceil() as usize;
        Jacobi { stencil: Stencil { columns: self.grid.columns, own, sides }, sweeps }
    }
}

/// A matrix that joins each cell to its four neighbours.
pub(crate) struct Stencil {
    columns: usize,
    own: Vec<f64>,
    sides: [Vec<f64>; 4],
}

impl Stencil {
    /// `scratch` is there to be used again.
    pub(crate) fn apply(&self, field: &mut [f64], scratch: &mut Vec<f64>) {
        self.pad(field, scratch);
        self.combine(&scratch[self.columns..], scratch, field);
    }

    /// A row of zeros on either side spares the edges a case of their own.
    fn pad(&self, field: &[f64], padded: &mut Vec<f64>) {
        padded.resize(field.len() + 2 * self.columns, 0.0);
        padded[self.columns..][..field.len()].copy_from_slice(field);
    }

    fn combine(&self, centre: &[f64], padded: &[f64], result: &mut [f64]) {
        let (cells, row) = (result.len(), self.columns);
        let (centre, own) = (&centre[..cells], &self.own[..cells]);
        let (west, east) = (&padded[row - 1..][..cells], &padded[row + 1..][..cells]);
        let (north, south) = (&padded[..cells], &padded[2 * row..][..cells]);
        let (of_west, of_east) = (&self.sides[0][..cells], &self.sides[1][..cells]);
        let (of_north, of_south) = (&self.sides[2][..cells], &self.sides[3][..cells]);
        for cell in 0..cells {
            result[cell] = own[cell] * centre[cell]
                + (of_west[cell] * west[cell] + of_east[cell] * east[cell])
                + (of_north[cell] * north[cell] + of_south[cell] * south[cell]);
        }
    }
}

/// Jacobi's iteration keeps every value non-negative. Each sweep at least halves the error, at a known
/// rate, so a fixed number of them reaches rounding.
pub(crate) struct Jacobi {
    stencil: Stencil,
    sweeps: usize,
}

impl Jacobi {
    pub(crate) fn solve(&self, field: &mut [f64], scratch: &mut Vec<f64>) {
        let given = field.to_vec();
        for _ in 0..self.sweeps {
            self.stencil.pad(field, scratch);
            self.stencil.combine(&given, scratch, field);
        }
    }
}
