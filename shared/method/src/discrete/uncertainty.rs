//! Errors and intervals of the real variables, with the discrete ones held at their estimates.

use std::sync::Arc;

use super::held::{Beginning, Held};
use super::moved;
use crate::covariance::linearise;
use crate::interval::profile_derived;
use crate::search::side_by_side;
use crate::{
    Ask, Asker, Domain, ErrorScale, Failure, Linearised, LocalUncertainty, Method, Minimization, Optimum,
    ProfileEnd, ProfileSide, Resample, Search, View, examine, profile, resample,
};

/// Objectives within this share of each other are the same optimum.
const CLEARLY_BETTER: f64 = 1e-3;

/// It also looks for rivals of the discrete values, fitting the real variables again by `refit`.
pub fn examine_mixed(
    problem: Arc<Minimization>,
    point: Vec<f64>,
    sigma_known: bool,
    refit: Method,
) -> Search<LocalUncertainty> {
    if problem.domains.is_empty() {
        return examine(problem, point, sigma_known);
    }
    Search::new(move |asker| async move {
        let held = Held::at(&problem, point.clone());
        let mut found = LocalUncertainty::default();
        if !held.reals.is_empty() {
            found =
                held.run(&asker, examine(Arc::new(held.problem()), held.of_reals(&point), sigma_known)).await;
        }
        widen(&mut found, &held);
        let is_on_bound = |&index: &usize| {
            problem.domains[index] == Domain::Whole && problem.variables[index].is_on_bound(point[index])
        };
        found.at_bounds.extend((0..point.len()).filter(is_on_bound));
        if problem.form.has_standard_errors() {
            find_rivals(&asker, &problem, &point, (sigma_known, &refit), &mut found).await;
        }
        found
    })
}

/// Turns findings about the real variables into ones about all.
fn widen(found: &mut LocalUncertainty, held: &Held) {
    let spread = |of_reals: &[Option<f64>]| held.among(vec![None; held.point.len()], of_reals.to_vec());
    found.standard_errors = spread(&found.standard_errors);
    if !found.profile_variances.is_empty() {
        found.profile_variances = spread(&found.profile_variances);
    }
    if let Some(serial) = &mut found.serial_correlation {
        serial.standard_errors = spread(&serial.standard_errors);
    }
    if !found.correlations.is_empty() {
        let rows = found.correlations.chunks(held.reals.len()).map(spread).collect();
        found.correlations = held.among(vec![spread(&[]); held.point.len()], rows).concat();
    }
    let lists = [&mut found.at_bounds, &mut found.without_effect, &mut found.entangled];
    let combined = found.combinations.iter_mut().map(|each| &mut each.parameters);
    let indices = lists.into_iter().chain(&mut found.inseparable).chain(combined).flatten();
    for index in indices.chain(found.flats.iter_mut().map(|flat| &mut flat.parameter)) {
        *index = held.reals[*index];
    }
}

/// A rival is a value that a 95% profile interval would hold.
async fn find_rivals(
    asker: &Asker,
    problem: &Arc<Minimization>,
    point: &[f64],
    (sigma_known, refit): (bool, &Method),
    found: &mut LocalUncertainty,
) {
    let moves = problem.single_moves(point);
    let points = [point.to_vec()].into_iter().chain(moves.iter().map(|&step| moved(point, &[step])));
    let fits = points.map(|point| Held::at(problem, point).fit(refit, Beginning::AtPoint(0), None)).collect();
    let fits = side_by_side(fits, async |ask: Ask| asker.ask(ask).await).await;
    found.evaluations += fits.iter().map(|fit| fit.evaluations).sum::<u64>();
    let Ok(best) = fits[0].score else { return };
    // Without a real variable, nothing has estimated the noise yet.
    let noise = found.noise.or_else(|| match problem.form.term_count().saturating_sub(point.len()) as u64 {
        _ if sigma_known || problem.form.has_absolute_scale() => {
            Some(if problem.form.has_absolute_scale() { ErrorScale::Modelled } else { ErrorScale::Known })
        }
        0 => None,
        freedom => Some(ErrorScale::Estimated {
            variance: best.objective / freedom as f64,
            degrees_of_freedom: freedom,
        }),
    });
    let Some(threshold) = noise.map(|noise| best.objective + noise.profile_rise()) else { return };
    let mut lowest = best.objective;
    for (step, fit) in moves.into_iter().zip(&fits[1..]) {
        let Some(objective) =
            fit.score.as_ref().ok().map(|score| score.objective).filter(|&own| own <= threshold)
        else {
            continue;
        };
        found.rivals.push(step);
        if objective < lowest && !problem.form.are_alike(objective, best.objective, CLEARLY_BETTER) {
            (lowest, found.better_rival) = (objective, Some(step));
        }
    }
}

fn held_at(optimum: Optimum) -> (Held, Optimum) {
    let held = Held::at(&optimum.problem, optimum.point.clone());
    let reduced =
        Optimum { problem: Arc::new(held.problem()), point: held.of_reals(&optimum.point), ..optimum };
    (held, reduced)
}

/// A discrete variable has no profile.
pub fn profile_mixed(
    optimum: Optimum,
    parameter: usize,
    upward: bool,
    standard_error: Option<f64>,
) -> Search<ProfileSide> {
    if optimum.problem.domains.is_empty() {
        return profile(optimum, parameter, upward, standard_error);
    }
    let (held, optimum) = held_at(optimum);
    Search::new(move |asker| async move {
        let Some(place) = held.reals.iter().position(|&real| real == parameter) else {
            return ProfileSide { points: Vec::new(), end: ProfileEnd::Open, pressed: Vec::new() };
        };
        let mut side = held.run(&asker, profile(optimum, place, upward, standard_error)).await;
        side.pressed.iter_mut().for_each(|other| *other = held.reals[*other]);
        side
    })
}

/// `quantity` is among the terms of [`View::Derived`].
pub fn profile_derived_mixed(
    optimum: Optimum,
    quantity: usize,
    upward: bool,
    standard_error: f64,
) -> Search<ProfileSide> {
    if optimum.problem.domains.is_empty() {
        return profile_derived(optimum, quantity, upward, standard_error);
    }
    let (held, optimum) = held_at(optimum);
    Search::new(move |asker| async move {
        let mut side = held.run(&asker, profile_derived(optimum, quantity, upward, standard_error)).await;
        side.pressed.iter_mut().for_each(|other| *other = held.reals[*other]);
        side
    })
}

/// The `count` terms of a view, and their slopes if those are wanted. A discrete variable has none.
pub fn linearise_mixed(
    problem: &Arc<Minimization>,
    (view, count): (View, usize),
    point: Vec<f64>,
    wants_slopes: bool,
) -> Search<Result<Linearised, Failure>> {
    if problem.domains.is_empty() {
        return linearise(problem, (view, count), point, wants_slopes);
    }
    let held = Held::at(problem, point);
    Search::new(move |asker| async move {
        let search = linearise(&held.problem(), (view, count), held.of_reals(&held.point), wants_slopes);
        let mut found = held.run(&asker, search).await?;
        if !found.slopes.is_empty() {
            let (columns, zeros) = (found.slopes.chunks(count).collect(), vec![0.0; count]);
            found.slopes = held.among(vec![&zeros[..]; held.point.len()], columns).concat();
        }
        Ok(found)
    })
}

pub fn resample_mixed(optimum: Optimum, seed: u64, index: u64) -> Search<Resample> {
    if optimum.problem.domains.is_empty() {
        return resample(optimum, seed, index);
    }
    let (held, optimum) = held_at(optimum);
    Search::new(move |asker| async move {
        let fit = held.run(&asker, resample(optimum, seed, index)).await;
        Resample { point: held.whole_point(fit.point), ..fit }
    })
}
