//! Searches inside a search, on any view, whose asks go out together.

use std::sync::Arc;

use super::Oracle;
use crate::{Ask, Minimization, Score, Search, Step, View, Want};

impl Oracle {
    /// What a search of `view` takes for its whole problem.
    pub(crate) fn problem_of(&self, view: View) -> Arc<Minimization> {
        if view == View::Whole {
            return self.problem.clone();
        }
        let form = self.problem.form_of(view).expect("methods ask only for views on offer").clone();
        Arc::new(self.problem.with_form(form))
    }

    /// The scores of points that do not compete for the best. Empty if the budget does not reach.
    pub(crate) async fn scores_aside(&mut self, view: View, points: Vec<Vec<f64>>) -> Vec<Option<Score>> {
        if points.len() as u64 > self.remaining() {
            return Vec::new();
        }
        let problem = self.problem_of(view);
        let search = Search::new(move |asker| async move {
            Oracle::new(asker, problem, None).scores(&points).await.unwrap_or_default()
        });
        self.in_step(view, vec![search]).await.remove(0)
    }

    /// Runs `searches` to their ends. Their own limits must together be within the budget.
    /// Their evaluations are counted, but none competes for the best.
    pub(crate) async fn in_step<T>(&mut self, view: View, searches: Vec<Search<T>>) -> Vec<T> {
        let mut running: Vec<(Step<T>, Search<T>)> =
            searches.into_iter().map(|mut search| (search.ask(), search)).collect();
        // Jacobians are dearest, so they wait until every search wants one.
        while let Some(want) = running.iter().filter_map(|(step, _)| want_of(step)).min() {
            let (mut points, mut served) = (Vec::new(), Vec::new());
            for (index, (step, _)) in running.iter_mut().enumerate() {
                if let Step::Evaluate(ask) = step
                    && ask.want == want
                {
                    served.push((index, ask.points.len()));
                    points.append(&mut ask.points);
                }
            }
            let replies = self.asker.ask(Ask { view, want, points }).await;
            self.record.evaluations += replies.len() as u64;
            for failure in replies.iter().filter_map(|reply| reply.as_ref().err()) {
                self.record.note_failure(failure.clone());
            }
            let mut replies = replies.into_iter();
            for (index, count) in served {
                let (step, search) = &mut running[index];
                search.tell(replies.by_ref().take(count).collect());
                *step = search.ask();
            }
        }
        let outcome = |(step, _)| if let Step::Done(outcome) = step { Some(outcome) } else { None };
        running.into_iter().filter_map(outcome).collect()
    }
}

fn want_of<T>(step: &Step<T>) -> Option<Want> {
    if let Step::Evaluate(ask) = step { Some(ask.want) } else { None }
}
