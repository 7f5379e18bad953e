//! Brings a population of walkers to the posterior, from the modes and from the prior.

use sinodal_order::Order;

use crate::chains::Halted;
use crate::crew::Crew;
use crate::laplace::{Peak, Peaks};
use crate::mixture::{Mixture, into_shares};
use crate::space::{Space, inside};
use crate::tempering::{Population, temper};

const FEWEST_WALKERS: usize = 256;
const MOST_WALKERS: usize = 1024;
/// A walker belongs to no known peak if its squared distance from each is so many times the usual.
const STRAY: f64 = 5.0;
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
    (budget, is_dear): (u64, bool),
    crew: &mut Crew,
) -> Result<Option<Population>, Halted> {
    let (dimension, mut peaks) = (space.coordinates.len(), Peaks::new(space));
    let walkers =
        |peaks: &Peaks| (64 * dimension).max(24 * peaks.found.len()).clamp(FEWEST_WALKERS, MOST_WALKERS);
    let modes = Vec::from_iter(modes.iter().map(|mode| inside(space.coordinates, mode)));
    peaks.climb_from(&modes, 1.0, budget / 4, crew)?;
    let expected = into_shares(&mut Vec::from_iter(peaks.found.iter().map(|peak| peak.ln_mass)));
    let near = match pooled(parts_of(&peaks)) {
        Some(base) => temper(space, base, walkers(&peaks), budget / 2, crew)?,
        None => None,
    };
    let most = near.as_ref().map_or(usize::MAX, |near| {
        let is_surprising =
            (near.ln_mass - expected).abs() > SURPRISING_LN_MASS || near.stages > SURPRISING_STAGES;
        if is_surprising { MOST_TEMPERED } else { MOST_ALWAYS_TEMPERED }
    });
    if dimension > most {
        return Ok(near);
    }
    // On a line or a plane, more walkers have a fair chance to fall into a narrow mode.
    let scouts = if dimension <= 2 && !is_dear { MOST_WALKERS } else { walkers(&peaks) };
    let far = temper(space, space.prior_likeness(), scouts, budget, crew)?;
    let is_telling =
        |far: &Population| near.as_ref().is_none_or(|near| far.ln_mass - near.ln_mass > LEAST_LN_MASS);
    let Some(far) = far.filter(is_telling) else { return Ok(near) };

    // A few walkers in a mode are too few to fit a component to, but enough to climb from.
    let (known, positions) =
        (peaks.found.len(), far.states.chunks(dimension + 1).map(|state| &state[..dimension]));
    let strays: Vec<Vec<f64>> =
        positions.filter(|own| !peaks.reach(own, STRAY)).map(<[f64]>::to_vec).collect();
    peaks.climb_from(&strays, STRAY, budget, crew)?;
    let mut parts = parts_of(&peaks).split_off(if near.is_some() { known } else { 0 });
    parts.extend(near.iter().chain([&far]).map(|own| (own.kernel.mixture.clone(), own.ln_mass)));
    let base = pooled(parts).unwrap_or_else(|| far.kernel.mixture.clone());
    Ok(temper(space, base, walkers(&peaks), budget, crew)?.or(Some(far)))
}

fn parts_of(peaks: &Peaks) -> Vec<(Mixture, f64)> {
    let part = |peak: &Peak| (Mixture::new(peaks.chart.clone(), vec![peak.component.clone()]), peak.ln_mass);
    peaks.found.iter().map(part).collect()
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
