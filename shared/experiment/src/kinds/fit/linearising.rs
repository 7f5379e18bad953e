//! The values and slopes of what a fit reports besides its parameters. A worker finds them, since the model may be a program.

use serde::{Deserialize, Serialize};
use sinodal_method::{Failure, Linearised, LocalUncertainty, View, linearise_mixed};

use crate::study::Study;
use crate::work::batch::{Halt, version_mismatch};
use crate::work::runner::Runner;
use crate::work::searches::{Begun, Searches, minimization};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Linearise {
    view: View,
    point: Vec<f64>,
    wants_slopes: bool,
}

impl Linearise {
    /// Slopes are of no use where the parameters have no errors.
    pub(super) fn at(view: View, point: &[f64], uncertainty: &LocalUncertainty) -> Linearise {
        Linearise { view, point: point.to_vec(), wants_slopes: uncertainty.noise.is_some() }
    }

    fn term_count(&self, study: &Study) -> Result<usize, Halt> {
        Ok(minimization(study)?.form_of(self.view).ok_or_else(version_mismatch)?.term_count())
    }

    pub(super) async fn run(
        self,
        study: &Study,
        runner: &mut Runner<'_>,
    ) -> Result<Result<Linearised, Failure>, Halt> {
        let count = self.term_count(study)?;
        match runner.run(study, self, 1).await?.remove(0) {
            Ok(found) if found.values.len() != count => Err(Halt::unreadable_record()),
            outcome => Ok(outcome),
        }
    }
}

impl Searches for Linearise {
    type Outcome = Result<Linearised, Failure>;
    const UNIT: Option<&'static str> = None;

    fn begin(&self, study: &Study, _index: u64) -> Result<Begun<Self::Outcome>, Halt> {
        let terms = (self.view, self.term_count(study)?);
        Ok(linearise_mixed(minimization(study)?, terms, self.point.clone(), self.wants_slopes).into())
    }

    fn is_sound(outcome: &Self::Outcome, dimension: usize) -> bool {
        outcome.as_ref().is_ok_and(|found| [0, dimension * found.values.len()].contains(&found.slopes.len()))
            || outcome.is_err()
    }
}
