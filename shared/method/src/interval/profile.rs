//! One side of a profile: a parameter is walked away from the optimum while the others are fitted again.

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
    /// The parameter's value and the lowest objective there, outward from the optimum.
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

/// A fit with the parameter held at `distance` from the optimum, in search coordinates.
#[derive(Clone)]
struct Station {
    distance: f64,
    point: Vec<f64>,
    objective: f64,
    /// The root of the rise in the objective, in units of the threshold's: nearly linear in the distance.
    level: f64,
}

struct Walk<'a> {
    asker: &'a Asker,
    optimum: &'a Optimum,
    parameter: usize,
    axes: Vec<Axis>,
    origin: f64,
    direction: f64,
    lowest: f64,
    rise: f64,
    visited: Vec<Station>,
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
            return ProfileSide { points: Vec::new(), end: ProfileEnd::Failed, pressed: Vec::new() };
        };
        let lowest = optimum.problem.form.score(&terms).objective;
        let critical = optimum.noise.critical_value();
        let mut axes: Vec<Axis> = optimum.problem.variables.iter().copied().map(Axis::new).collect();
        let origin = axes[parameter].anchor_at(optimum.point[parameter]);
        let axis = &axes[parameter];
        let reach = match standard_error {
            Some(error) => (critical * error / axis.slope(origin)).min(axis.extent()),
            None => 0.1 * axis.extent(),
        };
        let mut walk = Walk {
            asker: &asker,
            optimum: &optimum,
            parameter,
            axes,
            origin,
            direction: if upward { 1.0 } else { -1.0 },
            lowest,
            rise: optimum.noise.profile_rise(),
            visited: vec![Station {
                distance: 0.0,
                point: optimum.point.clone(),
                objective: lowest,
                level: 0.0,
            }],
        };
        let end = walk.outward(reach / STEPS_TO_THRESHOLD).await;
        walk.report(end)
    })
}

impl Walk<'_> {
    fn value_at(&self, distance: f64) -> f64 {
        self.axes[self.parameter].natural(self.origin + self.direction * distance)
    }

    async fn outward(&mut self, mut step: f64) -> ProfileEnd {
        let axis = &self.axes[self.parameter];
        let (bound, variable) = (
            if self.direction > 0.0 { axis.high } else { axis.low },
            self.optimum.problem.variables[self.parameter],
        );
        let room = (bound - self.origin).abs();
        let mut inside = self.visited[0].clone();
        let mut has_failed = false;
        for _ in 0..MOST_STEPS {
            if [variable.min, variable.max][usize::from(self.direction > 0.0)] == inside.point[self.parameter]
                || inside.distance >= room
            {
                return ProfileEnd::Bound;
            }
            // Data without any noise leave an interval of no width.
            if self.rise == 0.0 || step == 0.0 {
                return ProfileEnd::Crossing(inside.point[self.parameter]);
            }
            let Some(next) = self.visit(room.min(inside.distance + step)).await else {
                (step, has_failed) = (step / 4.0, true);
                continue;
            };
            if next.level >= 1.0 {
                return self.refine(inside, next).await;
            }
            let gain = (next.level - inside.level).max(f64::MIN_POSITIVE);
            step *= (1.0 / STEPS_TO_THRESHOLD / gain).clamp(0.5, 2.0);
            inside = next;
        }
        if has_failed { ProfileEnd::Failed } else { ProfileEnd::Open }
    }

    /// False position, with a bisection every third step so that a jump in the profile is also closed in on.
    async fn refine(&mut self, mut inside: Station, mut outside: Station) -> ProfileEnd {
        let crossing = |inside: &Station, outside: &Station| {
            inside.distance
                + (outside.distance - inside.distance) * (1.0 - inside.level) / (outside.level - inside.level)
        };
        for round in 1..=MOST_REFINEMENTS {
            let miss = (1.0 - inside.level).min(outside.level - 1.0);
            if miss <= PRECISION || outside.distance - inside.distance <= PRECISION * outside.distance {
                break;
            }
            let middle = 0.5 * (inside.distance + outside.distance);
            match self.visit(if round % 3 == 0 { middle } else { crossing(&inside, &outside) }).await {
                Some(station) if station.level < 1.0 => inside = station,
                Some(station) => outside = station,
                None => return ProfileEnd::Failed,
            }
        }
        ProfileEnd::Crossing(self.value_at(crossing(&inside, &outside)))
    }

    /// Fits the other parameters, from the furthest station short of `distance` that is below the threshold.
    async fn visit(&mut self, distance: f64) -> Option<Station> {
        let nearer = self.visited.iter().filter(|station| station.distance < distance && station.level < 1.0);
        let mut point = nearer.max_by(|a, b| a.distance.total_cmp(&b.distance))?.point.clone();
        point[self.parameter] = self.value_at(distance);
        let (point, objective) = fit_the_rest(self.asker, self.optimum, self.parameter, point).await?;
        let level = ((objective - self.lowest).max(0.0) / self.rise).sqrt();
        self.visited.push(Station { distance, point, objective, level });
        self.visited.last().cloned()
    }

    fn report(mut self, end: ProfileEnd) -> ProfileSide {
        self.visited.order_by(|a, b| a.distance.total_cmp(&b.distance));
        let variables = &self.optimum.problem.variables;
        let nearest =
            self.visited.iter().min_by(|a, b| (a.level - 1.0).abs().total_cmp(&(b.level - 1.0).abs()));
        let last = nearest.map_or(&self.optimum.point, |station| &station.point);
        let pressed = (0..variables.len())
            .filter(|&other| other != self.parameter && matches!(end, ProfileEnd::Crossing(_)))
            .filter(|&other| {
                variables[other].is_on_bound(last[other])
                    && !variables[other].is_on_bound(self.optimum.point[other])
            })
            .collect();
        let points =
            self.visited.iter().map(|station| (station.point[self.parameter], station.objective)).collect();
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
