//! What is known of each parameter before any draw, and how far out one without a bound is followed.

use serde::{Deserialize, Serialize};
use sinodal_method::Stream;

use crate::chains::{Halted, is_inside};
use crate::chart::{Bend, Warp};
use crate::crew::Crew;
use crate::mixture::{Component, Mixture};

/// A parameter with an improper prior is followed to so many decades of its own size, on a linear and on a log
/// scale. Draws that get half as far have run away.
const DECADES_TO_WALL: [f64; 2] = [8.0, 16.0];
/// The share of draws so far out that no tail which falls as `x^-1.5`, or faster, could give it.
const RUNAWAY_SHARE: f64 = 0.02;
/// A plateau that lies further below the peak, in the log density, could hold no draw within the walls.
const DEEPEST_PLATEAU: f64 = 25.0;
/// The distances at which a parameter is probed, in decades of its own size.
const RUNGS: [f64; 11] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 15.0, 16.0];

#[derive(Clone, Copy, Debug)]
pub struct Coordinate {
    /// Infinite where there is no bound. On a log scale the lower is at least zero.
    pub ends: [f64; 2],
    pub is_log: bool,
    /// The prior's quartiles. `None` where it is flat on its scale.
    pub quartiles: Option<[f64; 3]>,
    /// Whether the density is level within a half of each whole number, and may be quite another at the next.
    pub has_cells: bool,
}

/// A side on which the posterior of a parameter does not fall off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Runaway {
    pub coordinate: usize,
    pub is_upward: bool,
}

impl Coordinate {
    pub fn on_scale(&self, value: f64) -> f64 {
        if self.is_log { libm::log(value) } else { value }
    }

    /// Whether the prior has infinite mass below, and whether it has above.
    pub fn improper_sides(&self) -> [bool; 2] {
        self.ends.map(|end| self.quartiles.is_none() && self.on_scale(end).is_infinite())
    }

    /// Somewhere to begin, for want of a `start` and a prior. `None` between two bounds, which say more.
    pub fn guess(&self) -> Option<f64> {
        match self.near(1.0).open_warp() {
            Warp { bend: Bend::Between(..), .. } => None,
            // At zero, a factor would hide the effect of every other parameter.
            Warp::PLAIN => Some(1.0),
            warp => Some(warp.back(0.0)),
        }
    }

    /// Without a bound so far from `value` that a distance from it would have none of the value's digits.
    fn near(&self, value: f64) -> Coordinate {
        const FAR: f64 = 1e7;
        let is_within = (self.ends[0]..=self.ends[1]).contains(&value);
        let is_far = |end: f64| is_within && !self.is_log && (end - value).abs() > FAR * value.abs().max(1.0);
        let end = |side: usize| {
            if is_far(self.ends[side]) { [f64::NEG_INFINITY, f64::INFINITY][side] } else { self.ends[side] }
        };
        Coordinate { ends: [0, 1].map(end), ..*self }
    }

    /// The warp that takes both ends to infinity.
    pub(crate) fn open_warp(&self) -> Warp {
        let [low, high] = self.ends.map(|end| self.on_scale(end));
        let bend = match (low.is_finite(), high.is_finite()) {
            (true, true) => Bend::Between(low, high),
            (true, false) if low == 0.0 && !self.is_log => return Warp::LOG,
            (true, false) => Bend::Above(low),
            (false, true) => Bend::Below(high),
            (false, false) => Bend::None,
        };
        Warp { is_log: self.is_log, bend }
    }

    /// The open coordinate of a value, which is moved in a little if it is on a bound.
    pub(crate) fn open_coordinate(&self, value: f64) -> f64 {
        const NEAR_BOUND: f64 = 14.0;
        let warp = self.open_warp();
        match warp.forward(value).0 {
            own if own.is_finite() && is_inside(&[self.ends], &[warp.back(own)]) => own,
            _ if value - self.ends[0] < self.ends[1] - value => -NEAR_BOUND,
            _ => NEAR_BOUND,
        }
    }

    /// The centre and the scale, in the open coordinate, of a normal distribution that is much like the prior. An
    /// improper one is stood in for by a wide one about `anchor`.
    fn likeness(&self, anchor: Option<f64>, size: f64) -> [f64; 2] {
        const QUARTILES_APART: f64 = 1.35;
        const LOGISTIC_SD: f64 = 1.8;
        match (self.quartiles, self.open_warp()) {
            (Some(quartiles), _) => {
                let [low, middle, high] = quartiles.map(|value| self.open_coordinate(value));
                [middle, if high > low { (high - low) / QUARTILES_APART } else { LOGISTIC_SD }]
            }
            (None, Warp { bend: Bend::Between(..), .. }) => [0.0, LOGISTIC_SD],
            (None, Warp::PLAIN) => [anchor.unwrap_or(0.0), 2.0 * size],
            (None, _) => [anchor.map_or(0.0, |anchor| self.open_coordinate(anchor)), 2.0],
        }
    }

    /// The value so many decades of `size` away from `anchor`, or on a log scale so many decades from it.
    fn away(&self, anchor: f64, size: f64, decades: f64, side: usize) -> f64 {
        let sign = [-1.0, 1.0][side];
        if self.is_log {
            anchor * libm::exp10(sign * decades)
        } else {
            anchor + sign * size * libm::exp10(decades)
        }
    }
}

/// A search may end on a bound, where nothing is evaluated.
pub(crate) fn inside(coordinates: &[Coordinate], position: &[f64]) -> Vec<f64> {
    let inside = |(own, &value): (&Coordinate, &f64)| match is_inside(&[own.ends], &[value]) {
        true => value,
        false => {
            let near = own.near(value);
            near.open_warp().back(near.open_coordinate(value))
        }
    };
    coordinates.iter().zip(position).map(inside).collect()
}

pub(crate) fn open_chart(coordinates: &[Coordinate]) -> Vec<Warp> {
    coordinates.iter().map(Coordinate::open_warp).collect()
}

fn size_of(anchor: Option<f64>) -> f64 {
    anchor.map(f64::abs).filter(|size| size.is_normal()).unwrap_or(1.0)
}

/// A value for a search to begin at: from about the prior, or else from around the study's `start`.
pub fn draw_start(coordinate: &Coordinate, start: Option<f64>, stream: &mut Stream) -> f64 {
    let is_flat_and_open = coordinate.improper_sides() != [false; 2];
    let near = if is_flat_and_open { coordinate.near(start.unwrap_or(1.0)) } else { *coordinate };
    let [centre, scale] = near.likeness(start, size_of(start));
    let value = near.open_warp().back(centre + scale * stream.normal());
    // Unlike `clamp`, this allows bounds that have no number between them.
    value.max(coordinate.ends[0].next_up()).min(coordinate.ends[1].next_down())
}

pub(crate) struct Space<'a> {
    pub(crate) coordinates: &'a [Coordinate],
    /// The best position that the search found.
    anchor: Option<Vec<f64>>,
    /// Of each parameter: its value there, or the distance at which the density falls if that is more.
    sizes: Vec<f64>,
    /// The sides on which the density is still level far from there.
    pub(crate) plateaus: Vec<Runaway>,
}

impl<'a> Space<'a> {
    /// Probes each improper side, with the other parameters at `anchor`.
    pub(crate) fn survey(
        coordinates: &'a [Coordinate],
        anchor: Option<&Vec<f64>>,
        crew: &mut Crew,
    ) -> Result<Space<'a>, Halted> {
        let anchor = anchor.map(|anchor| inside(coordinates, anchor));
        let sizes = (0..coordinates.len()).map(|index| size_of(anchor.as_ref().map(|own| own[index])));
        let mut space =
            Space { coordinates, sizes: sizes.collect(), anchor: anchor.clone(), plateaus: Vec::new() };
        let sides: Vec<Runaway> = space.improper_sides().collect();
        let Some(anchor) = anchor.filter(|_| !sides.is_empty()) else { return Ok(space) };

        // A value of zero says nothing of a size, and the search gives zero only to within rounding.
        let unit = |index: usize| space.sizes[index].max(1e-3);
        let mut probes = vec![anchor.clone()];
        for &Runaway { coordinate: index, is_upward } in &sides {
            probes.extend(RUNGS.map(|decades| {
                let mut probe = anchor.clone();
                probe[index] = coordinates[index].away(anchor[index], unit(index), decades, is_upward.into());
                probe
            }));
        }
        let densities = crew.densities(&probes)?;
        let ladders = probes[1..].chunks(RUNGS.len()).zip(densities[1..].chunks(RUNGS.len()));
        for (&side, (probes, ladder)) in sides.iter().zip(ladders) {
            let (index, is_log) = (side.coordinate, coordinates[side.coordinate].is_log);
            // Below the peak, as densities on the parameter's scale.
            let fall = |rung: usize| {
                let stretch = if is_log { libm::log(probes[rung][index] / anchor[index]) } else { 0.0 };
                densities[0] - ladder[rung] - stretch
            };
            let last = RUNGS.len() - 1;
            // On a linear scale, a density that falls more slowly than 1 / x has infinite mass.
            let level = if is_log { 0.01 } else { 1.0 };
            if fall(last) < DEEPEST_PLATEAU && fall(last) - fall(last - 1) < level {
                space.plateaus.push(side);
            }
            if let Some(rung) = (0..=last).find(|&rung| fall(rung) > 1.0) {
                space.sizes[index] = space.sizes[index].max((probes[rung][index] - anchor[index]).abs());
            }
        }
        Ok(space)
    }

    fn improper_sides(&self) -> impl Iterator<Item = Runaway> {
        self.coordinates.iter().enumerate().flat_map(|(index, coordinate)| {
            let sides = [false, true].into_iter().zip(coordinate.improper_sides());
            sides
                .filter(|&(_, is_improper)| is_improper)
                .map(move |(is_upward, _)| Runaway { coordinate: index, is_upward })
        })
    }

    /// So far along the way to the wall on a side, counted in decades.
    fn outpost(&self, Runaway { coordinate: index, is_upward }: Runaway, way: f64) -> f64 {
        let coordinate = &self.coordinates[index];
        let anchor = self.anchor.as_ref().map_or_else(|| coordinate.open_warp().back(0.0), |own| own[index]);
        let decades = way * DECADES_TO_WALL[usize::from(coordinate.is_log)];
        coordinate.away(anchor, self.sizes[index], decades, is_upward.into())
    }

    /// The ends, with a wall in place of each improper side. Between them every posterior is proper.
    pub(crate) fn walls(&self) -> Vec<[f64; 2]> {
        let mut walls: Vec<[f64; 2]> = self.coordinates.iter().map(|coordinate| coordinate.ends).collect();
        for side in self.improper_sides() {
            walls[side.coordinate][usize::from(side.is_upward)] = self.outpost(side, 1.0);
        }
        walls
    }

    /// The sides to which these states have run away.
    pub(crate) fn runaways(&self, states: &[f64]) -> Vec<Runaway> {
        let states = states.chunks(self.coordinates.len() + 1);
        let has_run_away = |&side: &Runaway| {
            let outpost = self.outpost(side, 0.5);
            let beyond = states.clone().filter(|state| (state[side.coordinate] > outpost) == side.is_upward);
            beyond.count() as f64 > RUNAWAY_SHARE * states.len() as f64
        };
        self.improper_sides().filter(has_run_away).collect()
    }

    /// The coordinates as they look from the best position. One with cells is seen only within its own.
    pub(crate) fn nearby(&self) -> Vec<Coordinate> {
        let near = |(index, own): (usize, &Coordinate)| match &self.anchor {
            _ if own.has_cells => {
                Coordinate { ends: [f64::NEG_INFINITY, f64::INFINITY], is_log: false, ..*own }
            }
            Some(anchor) => own.near(anchor[index]),
            None => *own,
        };
        self.coordinates.iter().enumerate().map(near).collect()
    }

    /// A distribution that is much like the priors together, and can be drawn from.
    pub(crate) fn prior_likeness(&self) -> Mixture {
        let likeness = |(index, coordinate): (usize, &Coordinate)| {
            let [centre, scale] =
                coordinate.likeness(self.anchor.as_ref().map(|own| own[index]), self.sizes[index]);
            (centre, scale)
        };
        let (centres, scales): (Vec<f64>, Vec<f64>) =
            self.coordinates.iter().enumerate().map(likeness).unzip();
        Mixture::new(open_chart(self.coordinates), vec![Component::diagonal(centres, &scales)])
    }
}
