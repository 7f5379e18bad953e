//! Searches inside a search, on any view, whose asks go out together.

use std::sync::Arc;

use super::Oracle;
use crate::search::side_by_side;
use crate::{Ask, Minimization, Score, Search, View};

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
        let relay = async |ask: Ask| {
            let replies = self.asker.ask(Ask { view, ..ask }).await;
            self.record.evaluations += replies.len() as u64;
            for failure in replies.iter().filter_map(|reply| reply.as_ref().err()) {
                self.record.note_failure(failure.clone());
            }
            replies
        };
        side_by_side(searches, relay).await
    }
}
