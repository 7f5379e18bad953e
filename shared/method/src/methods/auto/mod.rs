//! Chooses and combines methods from the form of the problem, and from how its first fits turn out.

mod doubt;
mod exploration;
mod scales;
#[cfg(test)]
mod tests;
mod wide_search;

use exploration::Exploration;
pub use wide_search::WIDE_SEARCH;
use wide_search::WideSearch;

use super::algorithm::{Algorithm, Method, Role, Running, Stage};
use super::constrained::AugmentedLagrangian;
use super::options::Options;
use super::pipeline::run_pipeline;
use super::scout::Scout;
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Minimization, Stop, Stream};

/// The first of these that takes the problem does its local fits.
const LOCAL_METHODS: [&str; 3] = ["lm", "bfgs", QUADRATIC_METHOD];
const QUADRATIC_METHOD: &str = "augmented-lagrangian";
/// With more variables than this, random points say next to nothing about a scalar objective.
const MOST_SEARCHED: usize = 100;
/// One part in so many of a budget is kept for the last fit.
const LAST_FIT_PARTS: u64 = 4;

#[derive(Debug)]
pub(super) struct Auto {
    locals: [Method; LOCAL_METHODS.len()],
    least_squares: Scout,
    global: Method,
}

impl Auto {
    pub(super) fn new(options: &mut Options) -> Self {
        Auto {
            locals: LOCAL_METHODS.map(|name| Method::run_by(options, name)),
            least_squares: Scout::least_squares(Scout::difference_step(options)),
            global: Method::run_by(options, "cma-es"),
        }
    }

    async fn minimize(&self, oracle: &mut Oracle, stage: Stage) -> Result<Stop, Exhausted> {
        let Stage { point, mut stream } = stage;
        let stop = self.search_as_stated(oracle, &point, &mut stream).await;
        let [lm, ..] = &self.locals;
        if lm.objection(&oracle.problem).is_some() || !WideSearch::suits(oracle) {
            return Ok(stop);
        }
        let limit = oracle.limit;
        oracle.limit = limit.map(|limit| limit - oracle.remaining() / LAST_FIT_PARTS);
        let has_improved =
            WideSearch::new(&self.least_squares, oracle, &point).run(oracle, stop, &mut stream).await;
        oracle.limit = limit;
        Ok(if has_improved { run(&[lm], oracle, &point, &mut stream).await } else { stop })
    }

    /// Takes the bounds and the starts at their word, as saying where the optimum is and on what scale.
    async fn search_as_stated(&self, oracle: &mut Oracle, point: &[f64], stream: &mut Stream) -> Stop {
        let is_large_program = oracle.axes.len() > MOST_SEARCHED
            && AugmentedLagrangian::quadratic_objective(&oracle.problem).is_some();
        let suits = |method: &&Method| {
            method.objection(&oracle.problem).is_none()
                && (method.name == QUADRATIC_METHOD || !is_large_program)
        };
        let Some(local) = self.locals.iter().find(suits) else {
            return run(&[&self.global], oracle, point, stream).await;
        };
        let fits_data = local.name == self.least_squares.0.name;
        let scout = if fits_data { self.least_squares.clone() } else { Scout(local.clone()) };
        let can_search = fits_data || oracle.axes.len() <= MOST_SEARCHED;

        // Starts without a box say where to look, so nothing else is tried unless that goes wrong.
        let is_guided = oracle.axes.iter().all(|axis| axis.start().is_some())
            && !oracle.axes.iter().all(Axis::is_bounded);
        if is_guided || !can_search {
            let stop = run(&[local], oracle, point, stream).await;
            let went_wrong = matches!(stop, Stop::Failed | Stop::Stalled | Stop::ZeroJacobian);
            if !(went_wrong && can_search) || oracle.remaining() == 0 {
                return stop;
            }
        }

        let limit = oracle.limit;
        oracle.limit = limit.map(|limit| limit - oracle.remaining() / LAST_FIT_PARTS);
        let explored = Exploration::new(&scout, fits_data, oracle).run(oracle, point, stream).await;
        oracle.limit = limit;
        let is_open = matches!(explored, Ok(false));
        if is_open && !fits_data {
            return run(&[&self.global, local], oracle, point, stream).await;
        }
        run(&[local], oracle, point, stream).await
    }
}

async fn run(methods: &[&Method], oracle: &mut Oracle, point: &[f64], stream: &mut Stream) -> Stop {
    let pipeline: Vec<Method> = methods.iter().copied().cloned().collect();
    let stage = Stage { point: point.to_vec(), stream: Stream::new(stream.bits(), "auto", 0) };
    run_pipeline(&pipeline, oracle, stage).await
}

impl Algorithm for Auto {
    fn role(&self) -> Role {
        Role::Chooser
    }

    fn may_run(&self, method: &str) -> bool {
        self.locals.iter().chain([&self.global]).any(|own| own.reads_options_of(method))
    }

    fn delegates(&self, problem: &Minimization) -> Option<(Option<Method>, Method)> {
        let local = self.locals.iter().find(|method| method.objection(problem).is_none());
        Some((local.cloned(), self.global.clone()))
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.minimize(oracle, stage))
    }
}
