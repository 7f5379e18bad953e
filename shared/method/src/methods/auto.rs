//! Chooses methods from the form of the problem.

use std::sync::Arc;

use super::es::EvolutionStrategy;
use super::lm::LevenbergMarquardt;
use super::options::Options;
use super::{Algorithm, Method, Role, Running, Stage, run_pipeline};
use crate::Form;
use crate::oracle::{Axis, Oracle};

/// Enough to settle on a basin, which is all that `lm` needs.
const SCOUTING_GENERATIONS: usize = 30;

#[derive(Debug)]
pub(super) struct Auto {
    scout: Method,
    lm: Method,
    es: Method,
}

impl Auto {
    pub(super) fn new(options: &mut Options) -> Self {
        let scout = EvolutionStrategy::lasting(SCOUTING_GENERATIONS, &mut options.of_other("es"));
        let es = EvolutionStrategy::new(&mut options.of_other("es"));
        let lm = LevenbergMarquardt::new(&mut options.of_other("lm"));
        Auto {
            scout: Method { name: "es", algorithm: Arc::new(scout) },
            lm: Method { name: "lm", algorithm: Arc::new(lm) },
            es: Method { name: "es", algorithm: Arc::new(es) },
        }
    }

    fn choose(&self, oracle: &Oracle) -> Vec<Method> {
        match oracle.problem.form {
            Form::Scalar { .. } | Form::Norm { .. } => vec![self.es.clone()],
            _ if oracle.axes.iter().all(Axis::is_bounded) => vec![self.scout.clone(), self.lm.clone()],
            _ => vec![self.lm.clone()],
        }
    }
}

impl Algorithm for Auto {
    fn role(&self) -> Role {
        Role::Chooser
    }

    fn may_run(&self, _method: &str) -> bool {
        true
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(async move { Ok(run_pipeline(&self.choose(oracle), oracle, stage).await) })
    }
}
