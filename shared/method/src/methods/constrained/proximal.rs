//! `proximal`: each iterate minimises the objective plus lambda times a distance between the slacks there
//! and those of the last (De la Cruz 2022, 4.4).

use nalgebra::DVector;

use super::ROUNDING;
use super::chart::{Chart, size_of};
use super::gauge::{Gauge, MOST_IDLE_STEPS, is_flat, verdict};
use super::program::Program;
use super::rows::{Row, bound_rows, linear_rows, use_the_general_method};
use super::vectors::{difference, dot};
use super::visit::Visit;
use crate::methods::algorithm::{Algorithm, MAX_ITERATIONS, Role, Running, Stage};
use crate::methods::bfgs::{Descent, Smooth};
use crate::methods::options::{Options, POSITIVE};
use crate::oracle::{Exhausted, Oracle};
use crate::{Affine, FEASIBILITY_TOLERANCE, Minimization, Quadratic, Refusal, Stop};

const NAME: &str = "proximal";
/// Its chart is a full matrix.
const MOST_VARIABLES: usize = 300;
/// How far inside a first point is moved, relative to each row's size: the first of these that leaves room.
const MARGINS: [f64; 3] = [1e-2, 1e-5, 1e-8];

#[derive(Clone, Copy, Debug)]
enum Distance {
    KullbackLeibler,
    PhiDivergence,
    LogQuadratic,
}

impl Distance {
    /// Its value and its derivative by `new`.
    fn between(self, new: f64, old: f64) -> (f64, f64) {
        let change = new - old;
        let log = if change.abs() < old / 2.0 { libm::log1p(change / old) } else { libm::log(new / old) };
        match self {
            Distance::KullbackLeibler => (new * log - change, log),
            Distance::PhiDivergence => (change - old * log, change / new),
            Distance::LogQuadratic => (new * change - old * old * log, change * (2.0 + old / new)),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Proximal {
    distance: Distance,
    lambda: f64,
    is_harmonic: bool,
    tolerance: f64,
    step_tolerance: Option<f64>,
    gradient_tolerance: Option<f64>,
    iterations: usize,
}

impl Proximal {
    pub(in crate::methods) fn new(options: &mut Options) -> Self {
        let distances = [
            ("kullback-leibler", Distance::KullbackLeibler),
            ("phi-divergence", Distance::PhiDivergence),
            ("log-quadratic", Distance::LogQuadratic),
        ];
        Proximal {
            distance: options.choice("distance", &distances).or_choice("kullback-leibler"),
            lambda: options.number("lambda", POSITIVE).or(1.0),
            is_harmonic: options.choice("schedule", &[("1/k", true), ("constant", false)]).or_choice("1/k"),
            tolerance: options.number("tolerance", POSITIVE).or(1e-8),
            step_tolerance: options.number("step_tolerance", POSITIVE).given(),
            gradient_tolerance: options.number("gradient_tolerance", POSITIVE).given(),
            iterations: options.count("iterations", 1..=MAX_ITERATIONS).or(1000),
        }
    }

    async fn minimize(&self, oracle: &mut Oracle, point: Vec<f64>) -> Result<Stop, Exhausted> {
        let Ok(mut rows) = linear_rows(&oracle.problem, NAME) else { return Ok(Stop::Failed) };
        rows.extend(bound_rows(oracle.axes.iter().map(|axis| (axis.low, axis.high))));
        let Some(point) = inside(point.clone(), &rows, oracle) else {
            Visit::to(oracle, point).await?;
            return Ok(Stop::Stalled);
        };
        let Some(mut here) = Visit::to(oracle, point).await? else { return Ok(Stop::Failed) };
        let (mut gauge, mut idle_steps, mut last_step) = (Gauge::new(), 0, f64::INFINITY);
        for done in 0..=self.iterations {
            let Some((gradient, _)) = here.gradients(oracle, 0).await? else { return Ok(Stop::Stalled) };
            if done == 0 && is_flat(oracle, &here, &gradient) {
                return Ok(Stop::ZeroJacobian);
            }
            gauge.move_to(&oracle.axes, &here, &gradient);
            let chart = Chart::at(&here.point, &gauge.units, &rows);
            let residual = chart.residual(&gradient, gauge.scale);
            let is_met = residual <= self.tolerance
                || self.step_tolerance.is_some_and(|most| last_step < most)
                || self.gradient_tolerance.is_some_and(|most| dot(&gradient, &gradient).sqrt() < most);
            if is_met || idle_steps >= MOST_IDLE_STEPS {
                here.settle(oracle, &[]);
                return Ok(if is_met { Stop::Converged } else { verdict(residual) });
            }
            if done == self.iterations {
                break;
            }
            let lambda = if self.is_harmonic { self.lambda / (done + 1) as f64 } else { self.lambda };
            let mut function =
                Regularized { oracle, chart: &chart, from: &here.point, distance: self.distance, lambda };
            let (_, end) =
                Descent::BFGS.minimize(&mut function, &chart.axes, vec![0.0; chart.axes.len()]).await?;
            let Some(end) = end else { return Ok(Stop::Stalled) };
            let next = function.visit(&end.point, end.terms);
            oracle.record.note(&next.point, next.score);
            oracle.record.iterations += 1;
            let step = difference(&next.point, &here.point);
            let has_gained =
                here.score.objective - next.score.objective > ROUNDING * here.score.objective.abs();
            idle_steps = if has_gained { 0 } else { idle_steps + 1 };
            (here, last_step) = (next, dot(&step, &step).sqrt());
        }
        Ok(Stop::MaxIterations)
    }
}

/// `point` if it has every slack, or else the nearest that has a margin. `None` if there is no inside.
fn inside(point: Vec<f64>, rows: &[Row], oracle: &Oracle) -> Option<Vec<f64>> {
    const MOST_ROUNDS: usize = 50;
    let is_inside = |point: &[f64]| {
        rows.iter().all(|row| match row.excess.at(point) {
            excess if row.is_equality => excess.abs() <= FEASIBILITY_TOLERANCE / 2.0,
            excess => excess < 0.0,
        })
    };
    if is_inside(&point) {
        return Some(point);
    }
    let units = Gauge::units_at(&oracle.axes, &point);
    let mut distance = Quadratic::default();
    for (index, unit) in units.iter().enumerate() {
        distance
            .add_square(1.0, Affine { constant: -point[index] / unit, weights: vec![(index, 1.0 / unit)] });
    }
    MARGINS.into_iter().find_map(|margin| {
        let mut narrowed = rows.to_vec();
        for row in narrowed.iter_mut().filter(|row| !row.is_equality) {
            row.excess.constant += margin * size_of(row, &units);
        }
        let unbounded = vec![(f64::NEG_INFINITY, f64::INFINITY); point.len()];
        let mut program = Program::new(&distance, narrowed, unbounded, point.clone());
        program.solve(MOST_ROUNDS);
        if !is_inside(&program.point) {
            // Far from the origin, an equality's tolerance is finer than the program's.
            program.advance();
        }
        is_inside(&program.point).then_some(program.point)
    })
}

/// One iteration's function, of the chart's coordinates. Its trials do not compete for the best point, so
/// what is reported is an iterate.
struct Regularized<'a> {
    oracle: &'a mut Oracle,
    chart: &'a Chart,
    from: &'a [f64],
    distance: Distance,
    lambda: f64,
}

impl Regularized<'_> {
    fn point(&self, coordinates: &[f64]) -> Vec<f64> {
        let moved = self.chart.moved(self.from, coordinates);
        self.oracle.axes.iter().zip(moved).map(|(axis, value)| axis.clamp(value)).collect()
    }

    fn visit(&self, coordinates: &[f64], terms: Vec<f64>) -> Visit {
        Visit { point: self.point(coordinates), score: self.oracle.problem.form.score(&terms), terms }
    }
}

impl Smooth for Regularized<'_> {
    async fn value(&mut self, coordinates: &[f64]) -> Result<Option<(f64, Vec<f64>)>, Exhausted> {
        let part = |slack: &Affine| self.distance.between(slack.at(coordinates), slack.constant).0;
        let distance: f64 = self.chart.slacks.iter().map(part).sum();
        if !distance.is_finite() {
            return Ok(None);
        }
        let point = self.point(coordinates);
        let terms = self.oracle.probe(&[point]).await?.remove(0);
        Ok(terms
            .map(|terms| (self.oracle.problem.form.score(&terms).objective + self.lambda * distance, terms)))
    }

    async fn gradient(
        &mut self,
        coordinates: &[f64],
        terms: &[f64],
    ) -> Result<Option<DVector<f64>>, Exhausted> {
        let visit = self.visit(coordinates, terms.to_vec());
        let Some((gradient, _)) = visit.gradients(self.oracle, 0).await? else { return Ok(None) };
        let mut slopes = self.chart.slopes(&gradient);
        for slack in &self.chart.slacks {
            slack.add_to(
                self.lambda * self.distance.between(slack.at(coordinates), slack.constant).1,
                &mut slopes,
            );
        }
        Ok(Some(DVector::from_vec(slopes)))
    }
}

impl Algorithm for Proximal {
    fn role(&self) -> Role {
        Role::Local
    }

    fn objection(&self, problem: &Minimization) -> Option<Refusal> {
        let message = format!("`{NAME}` holds a full matrix, and takes at most {MOST_VARIABLES} parameters");
        (problem.variables.len() > MOST_VARIABLES).then(|| (message, use_the_general_method()))
    }

    fn objection_to_model(&self, problem: &Minimization) -> Option<Refusal> {
        linear_rows(problem, NAME).err()
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage.point))
    }
}
