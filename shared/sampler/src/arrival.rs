//! Brings a population of walkers to the posterior, from the modes and from the prior.

use sinodal_order::Order;

use crate::chains::Halted;
use crate::crew::Crew;
use crate::laplace::{Peak, peaks};
use crate::mixture::{Mixture, into_shares};
use crate::space::{Space, open_chart};
use crate::tempering::{Population, temper};

/// With so few parameters, walkers from the prior are cheap, and find modes that the searches miss.
const MOST_ALWAYS_TEMPERED: usize = 6;
/// With more, they would take longer to arrive than all the rest.
const MOST_TEMPERED: usize = 24;
/// A posterior is far from normal about its modes if its log mass is so far from theirs, or takes more stages to reach.
const SURPRISING_LN_MASS: f64 = 1.5;
const SURPRISING_STAGES: usize = 3;
/// A mode whose mass seems to be so far below the largest, as a logarithm, is left out.
const LEAST_LN_MASS: f64 = -20.0;

/// The walkers at the posterior, from the modes and from the prior together. `None` if it has no density anywhere tried.
pub(crate) fn arrive(
    space: &Space,
    modes: &[Vec<f64>],
    budget: u64,
    crew: &mut Crew,
) -> Result<Option<Population>, Halted> {
    let dimension = space.coordinates.len();
    let walkers = (64 * dimension).clamp(256, 1024);
    let chart = open_chart(&space.nearby());
    let alone = |Peak { component, ln_mass }| (Mixture::new(chart.clone(), vec![component]), ln_mass);
    let peaks: Vec<(Mixture, f64)> = peaks(space, modes, budget / 4, crew)?.into_iter().map(alone).collect();
    let expected = into_shares(&mut Vec::from_iter(peaks.iter().map(|(_, ln_mass)| *ln_mass)));
    let near = match pooled(peaks) {
        Some(base) => temper(space, base, walkers, budget / 2, crew)?,
        None => None,
    };
    let is_surprising = |near: &Population| {
        (near.ln_mass - expected).abs() > SURPRISING_LN_MASS || near.stages > SURPRISING_STAGES
    };
    let most = near
        .as_ref()
        .map_or(usize::MAX, |near| if is_surprising(near) { MOST_TEMPERED } else { MOST_ALWAYS_TEMPERED });
    let far = match dimension <= most {
        true => temper(space, space.prior_likeness(), walkers, budget, crew)?,
        false => None,
    };
    match (near, far) {
        (Some(near), Some(far)) if far.ln_mass - near.ln_mass > LEAST_LN_MASS => {
            let both = pooled([&far, &near].map(|own| (own.kernel.mixture.clone(), own.ln_mass)).into());
            let base = both.unwrap_or_else(|| far.kernel.mixture.clone());
            Ok(temper(space, base, walkers, budget, crew)?.or(Some(far)))
        }
        (near, far) => Ok(near.or(far)),
    }
}

/// One mixture of all that are not negligible, by their log masses. Those are rough, so its weights are more even.
fn pooled(mut parts: Vec<(Mixture, f64)>) -> Option<Mixture> {
    parts.order_by(|a, b| b.1.total_cmp(&a.1));
    let (first, largest) = parts.first().cloned()?;
    let mut whole = Mixture { components: Vec::new(), ..first };
    for (mut part, ln_mass) in parts.into_iter().take_while(|(_, ln_mass)| ln_mass - largest > LEAST_LN_MASS)
    {
        part.move_to(&whole.chart);
        part.components.iter_mut().for_each(|own| own.weight *= libm::exp(0.5 * (ln_mass - largest)));
        whole.components.extend(part.components.into_iter().filter(|_| part.chart == whole.chart));
    }
    whole.normalise();
    Some(whole)
}
