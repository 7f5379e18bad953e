//! A sampling from its search for modes to its predictions.

use sinodal_method::{Domain, Score};
use sinodal_order::Order;
use sinodal_problem::{Band, Places, Simulation, SystemKind, bands_of_draws};
use sinodal_sampler::diagnostics::Diagnoser;
use sinodal_sampler::{Halted, Outcome, Phase, Plan, Stage, Workforce};

use super::draws::{Draws, StoredDraws};
use super::findings::{Marginal, SampleFindings, correlations};
use super::jobs::{self, Advance, Densities, Failures, Predict, Rows};
use super::modes::{Mode, Modes};
use super::read::MOST_PLACES;
use super::settings::Sample;
use super::warnings;
use crate::findings::{Findings, warning};
use crate::models::explain;
use crate::repeats;
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, unless_stopped};
use crate::work::job::Job;
use crate::work::placement::Placement;
use crate::work::runner::{Runner, at_once};
use crate::work::simulation::simulate_on;

/// The draws that give the bands at the data, and those of a forecast.
pub(super) const DRAWS_FOR_BANDS: [usize; 2] = [500, 4000];
/// Fewer draws are used where they would predict more numbers than this.
const MOST_PREDICTED: usize = 20_000_000;
/// A shorter chain has no diagnostics, so there is nothing to show.
const SHORTEST_SHOWN: usize = 4;

/// A point with its score.
type Optimum = (Vec<f64>, Score);

/// The cluster, as the sampler uses it.
struct Sampling<'a> {
    study: &'a Study,
    sample: &'a Sample,
    cluster: &'a mut dyn Cluster,
    /// Why it was halted.
    halt: Halt,
    phase: Phase,
    batches: u64,
    /// Those of the last phase of draws.
    draws: StoredDraws,
    evaluations: u64,
    failed: u64,
    /// In the sampler's own evaluations.
    failures: Failures,
}

impl Sampling<'_> {
    fn run(&mut self, job: &dyn Job, inputs: &[f64], widths: [usize; 2]) -> Result<Rows, Halted> {
        let mut rows = jobs::run(self.study, job, inputs, widths, self.cluster).map_err(|halt| {
            self.halt = halt;
            Halted
        })?;
        self.batches += 1;
        self.failed += rows.failures.values().sum::<u64>();
        jobs::add(&mut self.failures, std::mem::take(&mut rows.failures));
        Ok(rows)
    }
}

impl Workforce for Sampling<'_> {
    fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        if phase == Phase::Draws {
            self.draws.stages.clear();
        }
        match phase {
            Phase::WarmUp => self.cluster.begin_stage("warm-up", 1),
            Phase::Draws | Phase::LongerDraws => self.cluster.begin_stage("draws", self.sample.draws()),
        }
    }

    fn densities(&mut self, positions: &[f64]) -> Result<Vec<f64>, Halted> {
        let job = Densities { serial: self.batches };
        let densities = self.run(&job, positions, [self.sample.posterior.unknowns.len(), 1])?.numbers;
        self.evaluations += densities.len() as u64;
        Ok(densities)
    }

    fn advance(&mut self, stage: &Stage, states: &[f64]) -> Result<Vec<f64>, Halted> {
        let rows = self.run(&Advance(stage.clone()), states, [stage.state_width(), stage.record_width()])?;
        self.evaluations += stage.evaluations_in(&rows.numbers);
        if self.phase != Phase::WarmUp && stage.kept_count() > 0 {
            self.draws.stages.push((rows.batch, stage.kept_count()));
            (0..stage.kept_count() * self.draws.chains).for_each(|_| self.cluster.advance_stage());
        }
        Ok(rows.numbers)
    }
}

impl<'a> Sampling<'a> {
    fn new(study: &'a Study, cluster: &'a mut dyn Cluster) -> Result<Sampling<'a>, Halt> {
        let sample: &Sample = study.experiment_as()?;
        Ok(Sampling {
            study,
            sample,
            cluster,
            halt: Halt::Stopped,
            phase: Phase::WarmUp,
            batches: 0,
            draws: StoredDraws {
                chains: sample.chains as usize,
                longest: sample.draws_per_chain as usize,
                ..StoredDraws::default()
            },
            evaluations: 0,
            failed: 0,
            failures: Failures::new(),
        })
    }

    /// The sampler's outcome, and the best point of the search.
    fn make_draws(&mut self, placement: Placement) -> Result<(Option<Outcome>, Option<Optimum>), Halt> {
        let (study, sample) = (self.study, self.sample);
        let searches = Modes { allowance: sample.max_evaluations / (4 * sample.starts) };
        let modes = at_once(Runner::Cluster(self.cluster, placement).run(study, searches, sample.starts))?;
        self.evaluations = modes.iter().map(|mode| mode.evaluations).sum();
        self.failed = modes.iter().map(|mode| mode.failed).sum();
        let mut found: Vec<(&Mode, Score)> =
            modes.iter().filter_map(|mode| Some((mode, *mode.score.as_ref().ok()?))).collect();
        found.order_by(|a, b| a.1.rank(&b.1));

        let unknowns = &sample.posterior.unknowns;
        let position = |(mode, _): &(&Mode, Score)| {
            let values = unknowns.iter().zip(mode.point.iter().chain(&mode.sigmas));
            Vec::from_iter(values.map(|(unknown, &value)| unknown.position_of(value)))
        };
        let positions: Vec<Vec<f64>> =
            found.iter().map(position).filter(|own| own.len() == unknowns.len()).collect();
        let is_dear = matches!(study.evaluator.description().system.kind, SystemKind::Simulated { .. });
        let plan = Plan {
            coordinates: &Vec::from_iter(unknowns.iter().map(|unknown| unknown.coordinate)),
            modes: &positions,
            seed: study.seed,
            chains: sample.chains as usize,
            draws_per_chain: sample.draws_per_chain as usize,
            budget: sample.max_evaluations.saturating_sub(self.evaluations),
            is_dear,
        };
        let outcome = sinodal_sampler::sample(&plan, self).map_err(|Halted| self.halt.clone())?;
        Ok((outcome, found.first().map(|(mode, score)| (mode.point.clone(), *score))))
    }

    fn findings(&self, detail: SampleFindings) -> Findings {
        Findings { failed: self.failed, ..Findings::new(self.study, self.evaluations, detail) }
    }

    fn predict(&mut self, job: Predict, draws: &[f64]) -> Result<Rows, Halt> {
        let widths = [self.sample.posterior.unknowns.len(), job.width(self.study)];
        jobs::run(self.study, &job, draws, widths, self.cluster)
    }

    /// Empty where there are no such places, or too many.
    fn bands(&mut self, places: Places, draws: &Draws) -> Result<(Vec<Band>, Failures), Halt> {
        let width = Predict::At(places).width(self.study);
        if !(1..=2 * MOST_PLACES).contains(&width) {
            return Ok(Default::default());
        }
        let chosen = draws.some(DRAWS_FOR_BANDS[places as usize].min(MOST_PREDICTED / width));
        let rows = self.predict(
            Predict::At(places),
            &Vec::from_iter(chosen.flat_map(|index| draws.get(index)).copied()),
        )?;
        Ok((bands_of_draws(&Vec::from_iter(rows.numbers.chunks(width))), rows.failures))
    }
}

pub(super) fn conduct(
    study: &Study,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Findings, Halt> {
    let mut sampling = Sampling::new(study, cluster)?;
    let (sample, (outcome, best)) = (sampling.sample, sampling.make_draws(placement)?);
    let Some(mut outcome) = outcome else {
        let mut findings = sampling.findings(SampleFindings::default());
        warnings::fail(study, &mut findings, &sampling.failures);
        return Ok(findings);
    };
    outcome.evidence = outcome.evidence.filter(|_| sample.posterior.is_normalised);
    let mut draws = sampling.draws.read(&sample.posterior, sampling.cluster)?;
    if !study.evaluator.derived_names().is_empty() {
        let rows = sampling.predict(Predict::Derived, &draws.values)?;
        (sampling.draws.derived, draws.derived) = (Some(rows.batch), rows.numbers);
    }
    let mut detail =
        SampleFindings { outcome: Some(outcome), ..summarised(study, sample, &sampling.draws, &draws) };
    let (mut warnings, mut forecast, mut simulation) = (Vec::new(), None, None);
    // No file shows what a replicate predicts.
    if study.address.is_none() {
        detail.at_data = sampling.bands(Places::Data, &draws)?.0;
        detail.within =
            [false, true].map(|is_held_out| study.evaluator.count_within(&detail.at_data, is_held_out));
        let (bands, failures) = sampling.bands(Places::Forecast, &draws)?;
        forecast = study.evaluator.forecast_of(&bands);
        warnings.extend(warnings::about_forecast(&failures));
        simulation = Some(simulate_on(sampling.cluster, study, &detail.densest)?);
    }
    if let Some((point, score)) = best {
        const CONSEQUENCE: &str =
            "The posterior is that of one seed, and leaves out the noise between seeds.";
        let estimate = (&point[..], Some(study.reported_objective(score.objective)));
        warnings.extend(repeats::about_estimate(
            study,
            estimate,
            (sample.repeats, CONSEQUENCE),
            sampling.cluster,
        )?);
    }
    let own = warnings::about(sample, &detail, &draws, (sampling.evaluations, &sampling.failures));
    let mut findings = Findings { forecast, ..sampling.findings(detail) };
    findings.warnings.extend(own.into_iter().chain(warnings));
    match simulation {
        // The draws have sigmas of their own.
        Some(Ok(simulation)) => findings.attach(Simulation { sigmas: Vec::new(), ..simulation }),
        Some(Err(failure)) => {
            let message =
                format!("The densest draw could not be simulated at every time: {}", explain(&failure));
            findings.warnings.push(warning("simulation-failed", message));
        }
        None => {}
    }
    Ok(findings)
}

/// The draws that every chain has made. `None` during the first warm-up.
pub(super) fn so_far(
    study: &Study,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Option<Findings>, Halt> {
    let mut sampling = Sampling::new(study, cluster)?;
    unless_stopped(sampling.make_draws(placement))?;
    if sampling.draws.length() < SHORTEST_SHOWN {
        return Ok(None);
    }
    let (sample, draws) =
        (sampling.sample, sampling.draws.read(&sampling.sample.posterior, sampling.cluster)?);
    let detail = summarised(study, sample, &sampling.draws, &draws);
    let warnings = warnings::about(sample, &detail, &draws, (sampling.evaluations, &sampling.failures));
    let mut findings = sampling.findings(detail);
    findings.warnings.extend(warnings);
    let caveat = "Chains that do not agree will run on or begin again, and only the \
                  finished run looks for infinite mass.";
    Ok(Some(findings.partial_but([draws.count() as u64, sample.draws()], "draws", caveat)))
}

fn summarised(study: &Study, sample: &Sample, stored: &StoredDraws, draws: &Draws) -> SampleFindings {
    let (posterior, diagnoser) = (&sample.posterior, Diagnoser::new(stored.chains, draws.length));
    let unknowns = posterior.unknowns.iter().map(|unknown| (&unknown.name, Some(unknown.domain())));
    let derived = study.evaluator.derived_names().iter().take(draws.derived_count()).map(|name| (name, None));
    let marginal = |(quantity, (name, domain)): (usize, (&String, Option<&Domain>))| {
        Marginal::of(name, domain, draws.column(quantity), &diagnoser)
    };
    let marginals: Vec<Marginal> = unknowns.chain(derived).enumerate().map(marginal).collect();
    let parameters = study.parameters.len();
    SampleFindings {
        draws: stored.clone(),
        marginals,
        correlations: correlations((0..parameters).map(|quantity| draws.column(quantity)).collect()),
        densest: draws.densest(posterior)[..parameters].to_vec(),
        ..SampleFindings::default()
    }
}
