//! One side of a profile: a parameter, or a derived quantity, is walked away from the optimum while the rest is fitted again.

use serde::{Deserialize, Serialize};

use sinodal_order::Order;

use super::Optimum;
use super::refit::{refit, terms_at};
use crate::oracle::Axis;
use crate::search::Asker;
use crate::{Answer, Ask, Minimization, Search};

/// Steps to the threshold where the profile is a parabola: enough to draw it, and to keep to its valley.
const STEPS_TO_THRESHOLD: f64 = 5.0;
const MOST_STEPS: usize = 60;
const MOST_REFINEMENTS: usize = 40;
/// The end is found once the profile's root is this close to the critical value, relatively.
const PRECISION: f64 = 1e-6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProfileSide {
    /// Its value and the lowest objective there, outward from the optimum.
    pub points: Vec<(f64, f64)>,
    pub end: ProfileEnd,
    /// Other parameters that are on a bound at the end, and were not at the optimum.
    pub pressed: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ProfileEnd {
    Crossing(f64),
    /// The parameter's bound came before the threshold.
    Bound,
    /// The profile stayed below the threshold as far as it was followed.
    Open,
    /// The model fails before the threshold.
    Failed,
}

/// What a profile is of.
pub(super) trait Walked {
    /// The best fit with it at `distance` from the optimum, or as near there as it can be held, from this point.
    async fn fit_at(&self, distance: f64, point: Vec<f64>) -> Option<Held>;

    /// How far it may go.
    fn room(&self) -> f64;

    /// Whether it can go no further than this station, which comes after `earlier`.
    fn is_at_end(&self, earlier: Option<&Station>, station: &Station) -> bool;

    /// Its value at the threshold, which lies between two stations that are close together.
    fn value_between(&self, inside: &Station, outside: &Station) -> f64;

    /// The parameter that it is, if it is one.
    fn parameter(&self) -> Option<usize>;
}

#[derive(Clone)]
pub(super) struct Held {
    pub(super) value: f64,
    pub(super) point: Vec<f64>,
    pub(super) objective: f64,
}

#[derive(Clone)]
pub(super) struct Station {
    /// From the optimum. That of a parameter is in search coordinates.
    pub(super) distance: f64,
    pub(super) fit: Held,
    /// The root of the rise in the objective, in units of the threshold's: nearly linear in the distance.
    pub(super) level: f64,
}

struct Walk<'a, W> {
    walked: W,
    optimum: &'a Optimum,
    rise: f64,
    /// The optimum is the first.
    visited: Vec<Station>,
}

struct Parameter<'a> {
    asker: &'a Asker,
    optimum: &'a Optimum,
    index: usize,
    axis: Axis,
    origin: f64,
    direction: f64,
}

/// `standard_error`, in natural units, sizes the first step.
pub fn profile(
    optimum: Optimum,
    parameter: usize,
    upward: bool,
    standard_error: Option<f64>,
) -> Search<ProfileSide> {
    Search::new(|asker| async move {
        let Ok(terms) = terms_at(&asker, optimum.point.clone()).await else {
            return ProfileSide::unwalked(ProfileEnd::Failed);
        };
        let (value, mut axis) = (optimum.point[parameter], Axis::new(optimum.problem.variables[parameter]));
        let origin = axis.anchor_at(value);
        let reach = match standard_error {
            Some(error) => (optimum.noise.critical_value() * error / axis.slope(origin)).min(axis.extent()),
            None => 0.1 * axis.extent(),
        };
        let direction = if upward { 1.0 } else { -1.0 };
        let walked =
            Parameter { asker: &asker, optimum: &optimum, index: parameter, axis, origin, direction };
        walk(walked, &optimum, (value, optimum.problem.form.score(&terms).objective), reach).await
    })
}

/// From the optimum's value and objective. The threshold is expected at a distance of `reach`.
pub(super) async fn walk(
    walked: impl Walked,
    optimum: &Optimum,
    (value, objective): (f64, f64),
    reach: f64,
) -> ProfileSide {
    let first =
        Station { distance: 0.0, fit: Held { value, point: optimum.point.clone(), objective }, level: 0.0 };
    let mut walk = Walk { walked, optimum, rise: optimum.noise.profile_rise(), visited: vec![first] };
    let end = walk.outward(reach / STEPS_TO_THRESHOLD).await;
    walk.report(end)
}

impl ProfileSide {
    /// The end of the interval, if the data set one.
    pub fn crossing(&self) -> Option<f64> {
        if let ProfileEnd::Crossing(value) = self.end { Some(value) } else { None }
    }

    pub fn unwalked(end: ProfileEnd) -> ProfileSide {
        ProfileSide { points: Vec::new(), end, pressed: Vec::new() }
    }
}

impl Parameter<'_> {
    fn value_at(&self, distance: f64) -> f64 {
        self.axis.natural(self.origin + self.direction * distance)
    }
}

impl Walked for Parameter<'_> {
    async fn fit_at(&self, distance: f64, mut point: Vec<f64>) -> Option<Held> {
        let value = self.value_at(distance);
        point[self.index] = value;
        let (point, objective) = fit_the_rest(self.asker, self.optimum, self.index, point).await?;
        Some(Held { value, point, objective })
    }

    fn room(&self) -> f64 {
        (if self.direction > 0.0 { self.axis.high } else { self.axis.low } - self.origin).abs()
    }

    fn is_at_end(&self, _earlier: Option<&Station>, station: &Station) -> bool {
        let variable = self.optimum.problem.variables[self.index];
        let bound = if self.direction > 0.0 { variable.max } else { variable.min };
        station.fit.value == bound || station.distance >= self.room()
    }

    fn value_between(&self, inside: &Station, outside: &Station) -> f64 {
        self.value_at(at_threshold(inside, outside, |station| station.distance))
    }

    fn parameter(&self) -> Option<usize> {
        Some(self.index)
    }
}

/// Some figure of a station, on the straight line between two.
pub(super) fn at_threshold(inside: &Station, outside: &Station, figure: fn(&Station) -> f64) -> f64 {
    figure(inside)
        + (figure(outside) - figure(inside)) * (1.0 - inside.level) / (outside.level - inside.level)
}

impl<W: Walked> Walk<'_, W> {
    async fn outward(&mut self, mut step: f64) -> ProfileEnd {
        let (mut earlier, mut inside, mut has_failed) = (None, self.visited[0].clone(), false);
        for _ in 0..MOST_STEPS {
            if self.walked.is_at_end(earlier.as_ref(), &inside) {
                return ProfileEnd::Bound;
            }
            // Data without any noise leave an interval of no width.
            if self.rise == 0.0 || step == 0.0 {
                return ProfileEnd::Crossing(inside.fit.value);
            }
            let Some(next) = self.visit(self.walked.room().min(inside.distance + step)).await else {
                (step, has_failed) = (step / 4.0, true);
                continue;
            };
            if next.level >= 1.0 {
                return self.refine(inside, next).await;
            }
            let gain = (next.level - inside.level).max(f64::MIN_POSITIVE);
            step *= (1.0 / STEPS_TO_THRESHOLD / gain).clamp(0.5, 2.0);
            earlier = Some(std::mem::replace(&mut inside, next));
        }
        if has_failed { ProfileEnd::Failed } else { ProfileEnd::Open }
    }

    /// False position, with a bisection every third step so that a jump in the profile is also closed in on.
    async fn refine(&mut self, mut inside: Station, mut outside: Station) -> ProfileEnd {
        for round in 1..=MOST_REFINEMENTS {
            let miss = (1.0 - inside.level).min(outside.level - 1.0);
            if miss <= PRECISION || outside.distance - inside.distance <= PRECISION * outside.distance {
                break;
            }
            let middle = 0.5 * (inside.distance + outside.distance);
            let crossing = at_threshold(&inside, &outside, |station| station.distance);
            match self.visit(if round % 3 == 0 { middle } else { crossing }).await {
                Some(station) if station.level < 1.0 => inside = station,
                Some(station) => outside = station,
                None => return ProfileEnd::Failed,
            }
        }
        ProfileEnd::Crossing(self.walked.value_between(&inside, &outside))
    }

    /// Fits again, from the furthest station short of `distance` that is below the threshold.
    async fn visit(&mut self, distance: f64) -> Option<Station> {
        let nearer = self.visited.iter().filter(|station| station.distance < distance && station.level < 1.0);
        let point = nearer.max_by(|a, b| a.distance.total_cmp(&b.distance))?.fit.point.clone();
        let fit = self.walked.fit_at(distance, point).await?;
        let level = ((fit.objective - self.visited[0].fit.objective).max(0.0) / self.rise).sqrt();
        self.visited.push(Station { distance, fit, level });
        self.visited.last().cloned()
    }

    fn report(mut self, end: ProfileEnd) -> ProfileSide {
        self.visited.order_by(|a, b| a.distance.total_cmp(&b.distance));
        let variables = &self.optimum.problem.variables;
        let nearest =
            self.visited.iter().min_by(|a, b| (a.level - 1.0).abs().total_cmp(&(b.level - 1.0).abs()));
        let last = nearest.map_or(&self.optimum.point, |station| &station.fit.point);
        let pressed = (0..variables.len())
            .filter(|&other| Some(other) != self.walked.parameter() && matches!(end, ProfileEnd::Crossing(_)))
            .filter(|&other| {
                variables[other].is_on_bound(last[other])
                    && !variables[other].is_on_bound(self.optimum.point[other])
            })
            .collect();
        let points = self.visited.iter().map(|station| (station.fit.value, station.fit.objective)).collect();
        ProfileSide { points, end, pressed }
    }
}

/// The best point and objective with `parameter` held at its value in `point`.
async fn fit_the_rest(
    asker: &Asker,
    optimum: &Optimum,
    parameter: usize,
    mut point: Vec<f64>,
) -> Option<(Vec<f64>, f64)> {
    let full = &optimum.problem;
    if point.len() == 1 {
        let terms = terms_at(asker, point.clone()).await.ok()?;
        return Some((point, full.form.score(&terms).objective))
            .filter(|(_, objective)| objective.is_finite());
    }
    let held = point.remove(parameter);
    let mut variables = full.variables.clone();
    variables.remove(parameter);
    let terms = full.form.term_count();
    let relay = async |mut ask: Ask| {
        ask.points.iter_mut().for_each(|point| point.insert(parameter, held));
        let mut replies = asker.ask(ask).await;
        for reply in &mut replies {
            if let Ok(Answer::Jacobian(entries)) = reply {
                entries.drain(parameter * terms..(parameter + 1) * terms);
            }
        }
        replies
    };
    let roundings =
        (0..full.roundings.len()).filter(|&other| other != parameter).map(|other| full.rounding(other));
    let reduced =
        Minimization { variables, roundings: roundings.collect(), ..full.with_form(full.form.clone()) };
    let mut outcome = refit(reduced, &optimum.refit, &point, relay).await;
    outcome.point.insert(parameter, held);
    Some((outcome.point, outcome.score.ok()?.objective))
}
