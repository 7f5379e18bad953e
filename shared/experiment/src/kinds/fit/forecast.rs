//! A fit's predictions at the times that its study asks for.

use sinodal_method::View;
use sinodal_problem::Fitted;

use super::findings::FitFindings;
use super::linearising::Linearise;
use crate::findings::{Findings, warning};
use crate::models::explain;
use crate::study::Study;
use crate::work::batch::Halt;
use crate::work::runner::{Runner, at_once};
use crate::work::searches::minimization;

impl FitFindings {
    /// `findings` hold these, and the simulation of the best point.
    pub(super) fn fitted<'a>(&'a self, findings: &'a Findings) -> Option<Fitted<'a>> {
        let sigmas = findings.simulation.as_ref().map_or(&[][..], |simulation| &simulation.sigmas);
        Some(Fitted { point: &self.best.as_ref()?.point, uncertainty: &self.uncertainty, sigmas })
    }
}

pub(super) fn conduct(study: &Study, findings: &mut Findings, runner: &mut Runner) -> Result<(), Halt> {
    let is_asked = minimization(study)?.form_of(View::Forecast).is_some();
    let Some(fitted) =
        findings.detail_as().and_then(|fit: &FitFindings| fit.fitted(findings)).filter(|_| is_asked)
    else {
        return Ok(());
    };
    match at_once(Linearise::at(View::Forecast, fitted.point, fitted.uncertainty).run(study, runner))? {
        Ok(linearised) => findings.forecast = study.evaluator.forecast(fitted, &linearised),
        Err(failure) => {
            let message = format!(
                "The best fit could not be simulated at the `times` of its forecast: {}",
                explain(&failure)
            );
            findings.warnings.push(warning("forecast-failed", message));
        }
    }
    Ok(())
}
