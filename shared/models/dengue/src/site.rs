//! What a study says of its site: the part that is fixed, and the numbers that parameters may change.

use crate::Grid;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    Explicit,
    CrankNicolson,
}

#[derive(Clone, Debug)]
pub struct Site {
    pub grid: Grid,
    /// Each cell's place in [`Coefficients::lands`]. `None` is outside the site.
    pub lands: Vec<Option<usize>>,
    /// A count for each cell, besides its land's density.
    pub people: Vec<f64>,
    pub mosquitoes: Vec<f64>,
    /// The cell of each of [`Coefficients::outbreaks`].
    pub outbreak_cells: Vec<usize>,
    /// Of a mosquito's incubation. At least one.
    pub stages: usize,
    pub scheme: Scheme,
    /// `None` leaves it to each scenario.
    pub steps_per_day: Option<usize>,
}

/// All are finite, and none is negative except the wind and the attraction.
#[derive(Clone, Debug, Default)]
pub struct Coefficients {
    pub lands: Vec<Land>,
    pub outbreaks: Vec<Outbreak>,

    pub mosquito_scale: f64,
    pub mortality: f64,
    pub aquatic_mortality: f64,
    pub aquatic_days: f64,
    pub extrinsic_days: f64,
    /// The drift to the east and to the north.
    pub wind: [f64; 2],
    pub attraction: f64,
    /// The speed at which mosquitoes cross the site's edge.
    pub escape: f64,

    pub people_scale: f64,
    pub immune: f64,
    pub intrinsic_days: f64,
    pub infectious_days: f64,
    pub disease_mortality: f64,

    pub bites: f64,
    /// The density of people at which a mosquito bites half as often as it could.
    pub half_saturation: f64,
    pub to_mosquitoes: f64,
    pub to_people: f64,
    pub to_offspring: f64,

    /// The share that a dose of 1 kills in a day. Below 1.
    pub kill: f64,
    pub exposed_weight: f64,
    pub infectious_weight: f64,
    pub dose_weight: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Land {
    pub diffusion: f64,
    /// The share of the wind that is felt here.
    pub openness: f64,
    pub reproduction: f64,
    /// `None` holds the first density of mosquitoes steady.
    pub capacity: Option<f64>,
    pub people: f64,
    pub mosquitoes: f64,
}

/// Counts that join a cell on day 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outbreak {
    pub infectious_mosquitoes: f64,
    pub exposed: f64,
    pub infectious: f64,
    /// How long those people have been so.
    pub age: f64,
}
