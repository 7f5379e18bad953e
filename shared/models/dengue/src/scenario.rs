//! A site with a value for every coefficient, and a step that keeps every compartment non-negative.

use crate::transport::{Flows, Jacobi, Stencil};
use crate::{Coefficients, Scheme, Site};

const FEWEST_CHOSEN_STEPS: usize = 8;
/// At the very limit, a chessboard pattern would never fade.
const MARGIN: f64 = 1.25;
pub(crate) const MOST_STEPS_PER_DAY: f64 = 16_384.0;
/// The numbers that a state may hold: 4 GB.
const LARGEST_STATE: f64 = 5e8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StepError {
    /// The site's own step is too long. So many a day would do.
    Unstable { needed: usize },
    /// The steps are too many to take, or the delays span too many to hold.
    TooMany,
}

pub struct Scenario<'a> {
    pub(crate) site: &'a Site,
    pub(crate) coefficients: &'a Coefficients,
    pub(crate) cells: usize,
    pub(crate) steps_per_day: usize,
    /// In days.
    pub(crate) step: f64,
    pub(crate) flows: Flows,
    /// Over a whole step; or with `implicit`, over half of one.
    pub(crate) explicit: Stencil,
    pub(crate) implicit: Option<Jacobi>,
    /// The adults that one uncrowded mosquito's eggs of one step will give.
    pub(crate) fertility: Vec<f64>,
    /// The inverse of the carrying capacity.
    pub(crate) crowding: Vec<f64>,
    /// The mortality that a dose of 1 adds.
    pub(crate) potency: f64,
    /// The share of a stage of incubation that moves on in a step.
    pub(crate) ripening: f64,
    /// The share of infectious people that outlives a step.
    pub(crate) patient_survival: f64,
    /// The densities before any outbreak.
    pub(crate) residents: Vec<f64>,
    pub(crate) mosquitoes: Vec<f64>,
}

impl<'a> Scenario<'a> {
    pub fn new(site: &'a Site, coefficients: &'a Coefficients) -> Result<Scenario<'a>, StepError> {
        let (cells, hectares) = (site.grid.cells(), site.grid.hectares());
        let density = |counts: &[f64], scale: f64, of_land: fn(&crate::Land) -> f64| -> Vec<f64> {
            let of = |(land, count): (&Option<usize>, &f64)| {
                land.map_or(0.0, |land| of_land(&coefficients.lands[land]) + scale * count / hectares)
            };
            site.lands.iter().zip(counts).map(of).collect()
        };
        let residents = density(&site.people, coefficients.people_scale, |land| land.people);
        let mosquitoes = density(&site.mosquitoes, coefficients.mosquito_scale, |land| land.mosquitoes);
        let flows = Flows::new(site, coefficients, &residents);
        let steps_per_day = choose_steps(site, coefficients, &flows)?;
        let step = 1.0 / steps_per_day as f64;
        let (explicit, implicit) = match site.scheme {
            Scheme::Explicit => (flows.explicit(step), None),
            Scheme::CrankNicolson => (flows.explicit(step / 2.0), Some(flows.implicit(step / 2.0))),
        };
        let (fertility, crowding) =
            (0..cells).map(|cell| breeding(site, coefficients, step, cell, mosquitoes[cell])).unzip();
        Ok(Scenario {
            site,
            coefficients,
            cells,
            steps_per_day,
            step,
            flows,
            explicit,
            implicit,
            fertility,
            crowding,
            potency: -libm::log1p(-coefficients.kill),
            ripening: (step * site.stages as f64 / coefficients.extrinsic_days).min(1.0),
            patient_survival: libm::exp(-coefficients.disease_mortality * step),
            residents,
            mosquitoes,
        })
    }

    pub fn steps_per_day(&self) -> usize {
        self.steps_per_day
    }

    /// The susceptible, each stage of the exposed, and the infectious.
    pub(crate) fn mosquito_fields(&self) -> usize {
        self.site.stages + 2
    }

    /// The adults that each mosquito's eggs of one step will give, at this density.
    #[inline(always)]
    pub(crate) fn laying(&self, cell: usize, density: f64) -> f64 {
        self.fertility[cell] * (1.0 - density * self.crowding[cell]).max(0.0)
    }
}

/// The parts of a step are taken in turn, so each need only be non-negative by itself.
fn choose_steps(site: &Site, coefficients: &Coefficients, flows: &Flows) -> Result<usize, StepError> {
    let Coefficients { aquatic_days, intrinsic_days, infectious_days, .. } = *coefficients;
    let explicit_share = if site.scheme == Scheme::Explicit { 1.0 } else { 0.5 };
    let rates = [
        explicit_share * flows.fastest_loss(),
        coefficients.bites * coefficients.to_mosquitoes,
        site.stages as f64 / coefficients.extrinsic_days,
        1.0 / aquatic_days.min(intrinsic_days).min(infectious_days),
    ];
    let needed = rates.into_iter().fold(1.0, f64::max);
    if needed > MOST_STEPS_PER_DAY {
        return Err(StepError::TooMany);
    }
    let steps = match site.steps_per_day {
        Some(steps) if (steps as f64) < needed => {
            return Err(StepError::Unstable { needed: needed.ceil() as usize });
        }
        Some(steps) => steps,
        // Powers of two change seldom as a parameter moves, and each change is a small jump in the results.
        None => ((MARGIN * needed).ceil() as usize).next_power_of_two().max(FEWEST_CHOSEN_STEPS),
    };
    let fields = (2.0 * aquatic_days + intrinsic_days + infectious_days) * steps as f64 + site.stages as f64;
    if fields * site.grid.cells() as f64 > LARGEST_STATE { Err(StepError::TooMany) } else { Ok(steps) }
}

/// In a population that holds steady though each step takes this `hazard` from it: its size when it lays,
/// as a share of that between steps, and the births that it needs for each mosquito then.
pub(crate) fn steady_cycle(scheme: Scheme, hazard: f64) -> (f64, f64) {
    match scheme {
        Scheme::Explicit => (libm::exp(-hazard), libm::expm1(hazard)),
        Scheme::CrankNicolson => (libm::cosh(hazard / 2.0), 2.0 * libm::tanh(hazard / 2.0)),
    }
}

/// A cell's fertility and crowding.
fn breeding(site: &Site, coefficients: &Coefficients, step: f64, cell: usize, density: f64) -> (f64, f64) {
    let Some(land) = site.lands[cell].map(|land| &coefficients.lands[land]) else { return (0.0, 0.0) };
    let emerging = libm::exp(-coefficients.aquatic_mortality * coefficients.aquatic_days);
    let fertility = step * land.reproduction * emerging;
    let (seen, needed) = steady_cycle(site.scheme, coefficients.mortality * step);
    let crowding = match land.capacity {
        Some(capacity) => 1.0 / capacity,
        None if fertility <= needed => 0.0,
        None => (1.0 - needed / fertility) / (seen * density),
    };
    if crowding.is_finite() { (fertility, crowding) } else { (0.0, 0.0) }
}
