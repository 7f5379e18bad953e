//! The whole course of a sampling, within its budget.

use serde::{Deserialize, Serialize};
use sinodal_order::Order;

use crate::arrival::arrive;
use crate::chains::{Counts, Halted, Kernel};
use crate::crew::{Crew, Phase, Trace, Workforce};
use crate::diagnostics::{Convergence, Diagnoser};
use crate::failures::failed_share;
use crate::fitting::Visited;
use crate::space::{Coordinate, Runaway, Space};
use crate::tempering::Population;
use crate::warm_up::WarmUp;

/// The most steps of a chain that a crash can lose, where evaluations are cheap and where they are dear.
const LONGEST_STAGE: [u64; 2] = [256, 16];
/// An improper posterior is not worth more steps for each draw.
const MOST_THINNING_IN_VAIN: u64 = 10;
/// Chains are run for at most so many times their length before the kernel is fitted anew.
const MOST_STRETCHES: usize = 4;
/// An estimate of the evidence that rests on fewer effective draws says nothing of its own error.
const FEWEST_FOR_EVIDENCE: f64 = 50.0;

pub struct Plan<'a> {
    pub coordinates: &'a [Coordinate],
    /// Where a search has found the posterior to peak, best first. They may repeat, and there may be none.
    pub modes: &'a [Vec<f64>],
    pub seed: u64,
    pub chains: usize,
    pub draws_per_chain: usize,
    /// The evaluations that it may spend. It goes beyond them only to take one round, and one step for each draw.
    pub budget: u64,
    /// Whether an evaluation may take seconds, as that of a program does.
    pub is_dear: bool,
}

impl Plan<'_> {
    fn draws(&self) -> u64 {
        (self.chains * self.draws_per_chain) as u64
    }
}

/// It is stored with a run, so a new field needs `serde(default)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome {
    /// The steps between draws.
    pub thinning: u64,
    /// The share of those steps that were taken.
    pub acceptance: f64,
    /// The share of the points just beside the draws at which the model fails.
    pub failed_share: f64,
    pub evidence: Option<Evidence>,
    /// Ascending. With any, the posterior is improper.
    pub runaways: Vec<Runaway>,
}

/// The integral of the density, by importance sampling from the fresh draws that the chains were proposed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Evidence {
    pub logarithm: f64,
    pub standard_error: f64,
}

impl Evidence {
    fn of(Counts { tried: [count, _], ln_weights: [sum, squares], .. }: Counts) -> Option<Evidence> {
        let effective = libm::exp(2.0 * sum - squares);
        (effective >= FEWEST_FOR_EVIDENCE).then(|| Evidence {
            logarithm: sum - libm::log(count),
            standard_error: (1.0 / effective - 1.0 / count).max(0.0).sqrt(),
        })
    }
}

/// The draws are evenly chosen from the states that were kept since the last [`Phase::Draws`] began. `None` if no
/// point has any density.
pub fn sample(plan: &Plan, workforce: &mut dyn Workforce) -> Result<Option<Outcome>, Halted> {
    let ends = plan.coordinates.iter().map(|coordinate| coordinate.ends).collect();
    let crew = &mut Crew::new(workforce, ends, plan.seed, LONGEST_STAGE[usize::from(plan.is_dear)]);
    crew.workforce.enter(Phase::WarmUp);
    let space = &Space::survey(plan.coordinates, plan.modes.first(), crew)?;
    crew.walls = space.walls();
    let Some(Population { states, kernel, .. }) =
        arrive(space, plan.modes, (plan.budget / 4, plan.is_dear), crew)?
    else {
        return Ok(None);
    };
    let (width, walkers) = (crew.state_width(), states.len() / crew.state_width());
    let walker_of = |chain: usize| chain * walkers / plan.chains * width;
    let with_a_third = |crew: &Crew| crew.evaluations + plan.budget.saturating_sub(crew.evaluations) / 3;
    let (mut warm_up, mut least_thinning) = (WarmUp::new(space, kernel, states), 1);
    warm_up.adapt(with_a_third(crew), crew)?;
    if warm_up.may_have_thin_arms() && crew.evaluations < plan.budget / 8 {
        warm_up.explore_tails(with_a_third(crew) / 2, crew)?;
        warm_up.adapt(with_a_third(crew), crew)?;
    }
    loop {
        let mut runaways = warm_up.runaways();
        let affordable = plan.budget.saturating_sub(crew.evaluations) / plan.draws();
        let most = if runaways.is_empty() { affordable } else { affordable.min(MOST_THINNING_IN_VAIN) };
        let thinning = thinning_for(warm_up.memory, plan).max(least_thinning).min(most).max(1);
        let first = (0..plan.chains).flat_map(|chain| &warm_up.states[walker_of(chain)..][..width]);
        let mut chains: Vec<f64> = first.copied().collect();
        if plan.chains > walkers {
            // Chains that begin at one walker part first.
            crew.run(&warm_up.kernel, &mut chains, 1, 2 * thinning)?;
        }
        let made = attempt(plan, &warm_up.kernel, &mut chains, thinning, crew)?;
        runaways.extend(space.runaways(&made.trace.states));
        let can_go_on = crew.evaluations + 3 * plan.draws() * made.thinning / 2 < plan.budget;
        if made.has_converged || !runaways.is_empty() || !can_go_on {
            runaways.extend(&space.plateaus);
            let failed_share = failed_share(&made.trace.states, crew)?;
            return Ok(Some(made.outcome(runaways, failed_share)));
        }
        // The draws were only more warm-up, and they show where the chains stick.
        crew.workforce.enter(Phase::WarmUp);
        for (chain, state) in chains.chunks(width).enumerate() {
            warm_up.states[walker_of(chain)..][..width].copy_from_slice(state);
        }
        // Most of them are all but independent, even where a few chains stick.
        let effective = made.ess.max(0.5 * plan.draws() as f64);
        warm_up.learn_from(Visited { states: made.trace.states, effective }, true);
        warm_up.adapt(with_a_third(crew), crew)?;
        least_thinning = 2 * made.thinning;
    }
}

struct Attempt {
    /// Its states are the draws.
    trace: Trace,
    thinning: u64,
    has_converged: bool,
    /// The least of any parameter.
    ess: f64,
}

impl Attempt {
    fn outcome(self, mut runaways: Vec<Runaway>, failed_share: f64) -> Outcome {
        runaways.order();
        runaways.dedup();
        let Counts { tried, accepted, .. } = self.trace.counts;
        Outcome {
            thinning: self.thinning,
            acceptance: (accepted[0] + accepted[1]) / (tried[0] + tried[1]),
            failed_share,
            evidence: Evidence::of(self.trace.counts),
            runaways,
        }
    }
}

/// Makes the draws. Chains that nearly agree run on for as long again, and are thinned the more: to begin anew would
/// cost more, and would favour runs that happen to miss the tails.
fn attempt(
    plan: &Plan,
    kernel: &Kernel,
    chains: &mut [f64],
    thinning: u64,
    crew: &mut Crew,
) -> Result<Attempt, Halted> {
    let (diagnoser, width, length) =
        (Diagnoser::new(plan.chains, plan.draws_per_chain), crew.state_width(), plan.draws_per_chain);
    let (mut stretches, mut counts) = (Vec::new(), Counts::NONE);
    loop {
        crew.workforce.enter(if stretches.is_empty() { Phase::Draws } else { Phase::LongerDraws });
        let stretch = crew.run(kernel, chains, length, thinning)?;
        counts.add(&stretch.counts.numbers());
        stretches.push(stretch.states);
        let stride = stretches.len();
        let state = |draw: usize| {
            let (chain, kept) = (draw / length, (draw % length + 1) * stride - 1);
            &stretches[kept / length][(chain * length + kept % length) * width..][..width]
        };
        let trace = Trace {
            states: (0..plan.chains * length).flat_map(state).copied().collect(),
            kept: length,
            counts,
        };
        let found: Option<Vec<Convergence>> =
            (0..width - 1).map(|index| diagnoser.of(&trace.column(index, width))).collect();
        let has_converged =
            found.as_ref().is_some_and(|found| found.iter().all(|&own| diagnoser.accepts(own)));
        let worst = |(rhat, ess): (f64, f64), own: &Convergence| (rhat.max(own.rhat), ess.min(own.ess));
        let (rhat, ess) =
            found.map_or((f64::INFINITY, 1.0), |found| found.iter().fold((1.0, f64::INFINITY), worst));
        // The excess of R-hat falls in proportion to the length.
        let is_in_reach =
            (rhat - 1.0) * (stride as f64) < (diagnoser.most_rhat() - 1.0) * MOST_STRETCHES as f64;
        let is_affordable = crew.evaluations + plan.draws() * thinning <= plan.budget;
        if has_converged || stride == MOST_STRETCHES || !is_in_reach || !is_affordable {
            return Ok(Attempt { trace, thinning: thinning * stride as u64, has_converged, ess });
        }
    }
}

/// The steps between draws. Correlation raises R-hat by the excess of the autocorrelation time over one, divided by a
/// chain's length. So long chains need less thinning, which wastes fewer evaluations.
fn thinning_for(memory: f64, plan: &Plan) -> u64 {
    /// A third of the way to R-hat's limit, which leaves room for chance.
    const EXCESS_OF_RHAT: f64 = 0.0033;
    let excess = (EXCESS_OF_RHAT * plan.draws_per_chain as f64).clamp(0.25, 1.0);
    (memory * libm::log(1.0 + 2.0 / excess)).ceil() as u64
}
