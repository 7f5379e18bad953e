//! The profile of a derived quantity. No parameter can be held for it, so a penalty draws it towards each value.
//!
//! The fit stops a little short of that value. But no point with the value that it did reach has a lower objective,
//! since that would have the same penalty. So each fit is exactly a point of the profile, however weak the penalty.

use std::sync::Arc;

use sinodal_stats::{PriorFamily, Scale};

use super::profile::{Held, Station, Walked, at_threshold, walk};
use super::refit::refit;
use super::{Optimum, ProfileEnd, ProfileSide};
use crate::{Answer, Ask, Asker, Failure, Form, PriorDensity, Reply, Search, UNDEFINED, View, Want};

/// The penalty is that of a prior this many standard errors wide. A narrower one only slows the fits.
const SLACK: f64 = 0.1;
/// A quantity that follows less than this share of a step, while the objective stands still, has met its limit.
const STUCK: f64 = 1e-6;

struct Quantity<'a> {
    asker: &'a Asker,
    optimum: &'a Optimum,
    index: usize,
    estimate: f64,
    /// Negative on the way down.
    error: f64,
}

/// `error` is its standard error.
pub(crate) fn profile_derived(
    optimum: Optimum,
    index: usize,
    upward: bool,
    error: f64,
) -> Search<ProfileSide> {
    Search::new(move |asker| async move {
        if matches!(optimum.problem.form, Form::Kge(_)) || optimum.point.is_empty() {
            return ProfileSide::unwalked(ProfileEnd::Open);
        }
        let mut quantity = Quantity { asker: &asker, optimum: &optimum, index, estimate: 0.0, error: 0.0 };
        let Some(Held { value, objective, .. }) = quantity.held_at(optimum.point.clone()).await else {
            return ProfileSide::unwalked(ProfileEnd::Failed);
        };
        (quantity.estimate, quantity.error) = (value, if upward { error } else { -error });
        walk(quantity, &optimum, (value, objective), optimum.noise.critical_value() * error).await
    })
}

impl Quantity<'_> {
    async fn held_at(&self, point: Vec<f64>) -> Option<Held> {
        let reply = self.joined(Ask::new(Want::Terms, vec![point.clone()])).await.remove(0);
        let Ok(Answer::Terms(mut terms)) = reply else { return None };
        let value = terms.pop()?;
        Some(Held { value, point, objective: self.optimum.problem.form.score(&terms).objective })
    }

    /// The study's terms with the quantity as one more, or their Jacobian.
    async fn joined(&self, ask: Ask) -> Vec<Reply> {
        let dimension = self.optimum.point.len();
        let whole = self.asker.ask(ask.clone()).await;
        let derived = self.asker.ask(Ask { view: View::Derived, ..ask }).await;
        let join = |(whole, derived): (Reply, Reply)| match (whole?, derived?) {
            (Answer::Terms(_), Answer::Terms(values)) if values[self.index] == UNDEFINED => {
                Err(Failure::not_finite())
            }
            (Answer::Terms(terms), Answer::Terms(values)) => {
                Ok(Answer::Terms([&terms, &values[self.index..][..1]].concat()))
            }
            (Answer::Jacobian(terms), Answer::Jacobian(values)) => {
                let columns =
                    terms.chunks(terms.len() / dimension).zip(values.chunks(values.len() / dimension));
                let entries = columns.flat_map(|(terms, values)| terms.iter().chain([&values[self.index]]));
                Ok(Answer::Jacobian(entries.copied().collect()))
            }
            _ => panic!("terms or a Jacobian were asked for"),
        };
        whole.into_iter().zip(derived).map(join).collect()
    }
}

impl Walked for Quantity<'_> {
    async fn fit_at(&self, distance: f64, point: Vec<f64>) -> Option<Held> {
        let (problem, width) = (&self.optimum.problem, SLACK * self.error.abs());
        let target = self.estimate + distance.copysign(self.error);
        // A sum of squares takes its last term as a residual, and a likelihood as the value that its prior is of.
        let (form, offset, factor) = match &problem.form {
            &Form::LeastSquares { observations, priors } => (
                Form::LeastSquares { observations, priors: priors + 1 },
                target,
                self.optimum.noise.variance().sqrt() / width,
            ),
            Form::Likelihood(likelihood) => {
                let penalty = PriorDensity::new(PriorFamily::Normal, [target, width], Scale::Linear);
                (Form::Likelihood(Arc::new(likelihood.with_prior(penalty))), 0.0, 1.0)
            }
            _ => return None,
        };
        let count = form.term_count();
        let relay = async |ask: Ask| {
            let wants_score = ask.want == Want::Score;
            let mut replies =
                self.joined(Ask { want: if wants_score { Want::Terms } else { ask.want }, ..ask }).await;
            for reply in &mut replies {
                match reply {
                    Ok(Answer::Terms(terms)) => terms[count - 1] = (terms[count - 1] - offset) * factor,
                    Ok(Answer::Jacobian(entries)) => {
                        entries.chunks_mut(count).for_each(|column| column[count - 1] *= factor)
                    }
                    _ => {}
                }
                if let (Ok(Answer::Terms(terms)), true) = (&reply, wants_score) {
                    let score = Some(form.score(terms)).filter(|score| score.objective.is_finite());
                    *reply = score.map(Answer::Score).ok_or_else(Failure::not_finite);
                }
            }
            replies
        };
        let outcome = refit(problem.with_form(form.clone()), &self.optimum.refit, &point, relay).await;
        outcome.score.ok()?;
        self.held_at(outcome.point).await
    }

    fn room(&self) -> f64 {
        f64::INFINITY
    }

    fn is_at_end(&self, earlier: Option<&Station>, station: &Station) -> bool {
        earlier.is_some_and(|earlier| {
            (station.fit.value - earlier.fit.value).abs() < STUCK * (station.distance - earlier.distance)
                && station.level - earlier.level < STUCK
        })
    }

    fn value_between(&self, inside: &Station, outside: &Station) -> f64 {
        at_threshold(inside, outside, |station| station.fit.value)
    }

    fn parameter(&self) -> Option<usize> {
        None
    }
}
