//! Sequential Monte Carlo, from a distribution that can be drawn from to the posterior, along their geometric mean.

use sinodal_method::Stream;

use crate::chains::{Halted, Kernel, is_inside};
use crate::crew::Crew;
use crate::fitting::{Sample, refit};
use crate::mixture::{Mixture, into_shares};
use crate::space::Space;

/// Each rise of the power leaves this share of the walkers' effective number.
const SHARE_LEFT: f64 = 0.4;
const MOST_STAGES: usize = 150;
/// Where the model mostly fails, it is tried at no more than so many points for each walker.
const MOST_ROUNDS_OF_DRAWS: usize = 16;
const MOST_DRAWS_PER_WALKER: usize = 200;

pub(crate) struct Population {
    pub(crate) states: Vec<f64>,
    /// It is fitted to them.
    pub(crate) kernel: Kernel,
    /// The log of the posterior's mass where they are.
    pub(crate) ln_mass: f64,
    pub(crate) stages: usize,
}

/// `None` if the density is zero at every point that is drawn. It hurries to its end after `budget` evaluations in all.
pub(crate) fn temper(
    space: &Space,
    base: Mixture,
    walkers: usize,
    budget: u64,
    crew: &mut Crew,
) -> Result<Option<Population>, Halted> {
    let (width, mut stream) = (crew.state_width(), crew.stream());
    if !base.is_sound(width - 1) {
        return Ok(None);
    }
    let Some((mut states, mut ln_mass)) = first_states(&base, walkers, &mut stream, crew)? else {
        return Ok(None);
    };
    let (proposer, mut kernel) = (base.proposer(), Kernel::new(base.clone()));
    let (mut power, mut steps, mut is_hard) = (0.0, 4, false);
    let mut stages = 0;
    loop {
        stages += 1;
        let ratio = |state: &[f64]| state[width - 1] - proposer.locate(&state[..width - 1]).ln_density;
        let ratios = states.chunks(width).map(ratio).map(|own| if own.is_finite() { own } else { f64::MIN });
        let (ratios, rest): (Vec<f64>, f64) = (ratios.collect(), 1.0 - power);
        let rise =
            if stages == MOST_STAGES || crew.evaluations > budget { rest } else { next_rise(&ratios, rest) };
        let (weights, ln_sum, effective) = weights_of(&ratios, rise);
        ln_mass += ln_sum - libm::log(ratios.len() as f64);
        refit(&mut kernel.mixture, space, &Sample { states: &states, weights: &weights, effective }, is_hard);
        states = resampled(&states, &weights, walkers, &mut stream);
        power += rise;
        if rise == rest {
            break;
        }
        kernel.tempering = Some((power, base.clone()));
        let counts = crew.run(&kernel, &mut states, 1, steps)?.counts;
        // The share of a walker's past that a step takes away.
        let [fresh, local] = counts.accepted.map(|accepted| accepted / (counts.tried[0] + counts.tried[1]));
        let renewal = fresh + 0.5 * kernel.length * kernel.length * local;
        (steps, is_hard) = (((1.1 / renewal).ceil() as u64).clamp(2, 12), counts.acceptances()[0] < 0.35);
        kernel.tune(&counts);
        // A stage of a few steps must have a local one, or the walkers that are copies would stay together.
        kernel.fresh_steps = kernel.fresh_steps.min(4);
    }
    Ok(Some(Population { states, kernel: Kernel { tempering: None, ..kernel }, ln_mass, stages }))
}

/// Draws at which the posterior has a density, and the log of their share of all draws.
fn first_states(
    base: &Mixture,
    walkers: usize,
    stream: &mut Stream,
    crew: &mut Crew,
) -> Result<Option<(Vec<f64>, f64)>, Halted> {
    let (proposer, width) = (base.proposer(), crew.state_width());
    let (mut states, mut drawn) = (Vec::new(), 0.0);
    for _ in 0..MOST_ROUNDS_OF_DRAWS {
        let draws = (0..MOST_DRAWS_PER_WALKER * walkers).map(|_| proposer.draw(stream));
        let inside = draws.inspect(|_| drawn += 1.0).filter(|position| is_inside(&crew.walls, position));
        let positions: Vec<Vec<f64>> = inside.take(walkers).collect();
        for (position, density) in positions.iter().zip(crew.densities(&positions)?) {
            states.extend(position.iter().chain([&density]).filter(|_| density.is_finite()));
        }
        if 2 * states.len() >= walkers * width {
            break;
        }
    }
    let ln_share = libm::log((states.len() / width) as f64 / drawn);
    Ok((!states.is_empty()).then_some((states, ln_share)))
}

/// The shares, the log of the sum, and the effective number of the weights for a rise of the power.
fn weights_of(ratios: &[f64], rise: f64) -> (Vec<f64>, f64, f64) {
    let mut weights: Vec<f64> = ratios.iter().map(|ratio| rise * ratio).collect();
    let ln_sum = into_shares(&mut weights);
    let effective = 1.0 / sinodal_method::sum_of_squares(&weights);
    (weights, ln_sum, effective)
}

/// By bisection in its logarithm, since the first may be 1e-100.
fn next_rise(ratios: &[f64], most: f64) -> f64 {
    let is_gentle = |rise| weights_of(ratios, rise).2 >= SHARE_LEFT * ratios.len() as f64;
    if is_gentle(most) {
        return most;
    }
    let [mut low, mut high] = [1e-300, most].map(libm::log);
    while high - low > 0.05 {
        let middle = 0.5 * (low + high);
        *(if is_gentle(libm::exp(middle)) { &mut low } else { &mut high }) = middle;
    }
    libm::exp(low)
}

/// Systematic resampling: one comb of equal teeth, at a random offset.
fn resampled(states: &[f64], shares: &[f64], count: usize, stream: &mut Stream) -> Vec<f64> {
    let (width, offset) = (states.len() / shares.len(), stream.uniform());
    let last = shares.iter().rposition(|&share| share > 0.0).unwrap_or(0);
    let (mut chosen, mut index, mut reached) = (Vec::with_capacity(count * width), 0, shares[0]);
    for tooth in 0..count {
        while reached <= (tooth as f64 + offset) / count as f64 && index < last {
            index += 1;
            reached += shares[index];
        }
        chosen.extend(&states[index * width..][..width]);
    }
    chosen
}
