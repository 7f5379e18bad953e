//! A method's only way to the model. It works in search coordinates, keeps every point inside the
//! bounds, holds the budget and remembers the best point.

mod axis;
mod differences;
mod in_step;
mod record;

use std::sync::Arc;

pub(crate) use axis::Axis;
pub(crate) use differences::DIFFERENCE_STEP;
use nalgebra::DMatrix;
pub(crate) use record::Estimate;
use record::Record;

use crate::search::Asker;
use crate::{Answer, Ask, Failure, Minimization, Reply, Score, Want, all_finite};

/// The budget of evaluations is spent.
#[derive(Debug)]
pub(crate) struct Exhausted;

pub(crate) struct Oracle {
    pub(crate) problem: Arc<Minimization>,
    pub(crate) axes: Vec<Axis>,
    pub(crate) record: Record,
    /// The count of evaluations that the running stage may reach.
    pub(crate) limit: Option<u64>,
    asker: Asker,
}

impl Oracle {
    pub(crate) fn new(asker: Asker, problem: Arc<Minimization>, limit: Option<u64>) -> Oracle {
        let mut axes: Vec<Axis> = problem.variables.iter().copied().map(Axis::new).collect();
        axes.iter_mut().zip(&problem.draws).for_each(|(axis, &draw)| axis.starts = draw);
        Oracle { problem, axes, record: Record::default(), limit, asker }
    }

    pub(crate) fn remaining(&self) -> u64 {
        self.limit.map_or(u64::MAX, |limit| limit - self.record.evaluations)
    }

    /// The coordinates of `values`, which from now on map back to exactly those.
    pub(crate) fn anchor_at(&mut self, values: &[f64]) -> Vec<f64> {
        self.axes.iter_mut().zip(values).map(|(axis, &value)| axis.anchor_at(value)).collect()
    }

    pub(crate) fn natural(&self, point: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.axes.iter().zip(point).map(|(axis, &coordinate)| axis.natural(coordinate)).collect();
        for (value, rounding) in values.iter_mut().zip(&self.problem.roundings) {
            *value = rounding.map_or(*value, |rounding| rounding.of(*value));
        }
        values
    }

    /// `None` for a point that failed. A batch that outruns the budget is evaluated as far as it goes.
    pub(crate) async fn scores(&mut self, points: &[Vec<f64>]) -> Result<Vec<Option<Score>>, Exhausted> {
        let affordable = self.remaining().min(points.len() as u64) as usize;
        let replies = self.ask(Want::Score, &points[..affordable]).await?;
        let scores = points.iter().zip(replies).map(|(point, reply)| {
            let Answer::Score(score) = self.count(reply)? else { panic!("a score was asked for") };
            self.record.note(point, score);
            Some(score)
        });
        let scores = scores.collect();
        if affordable < points.len() { Err(Exhausted) } else { Ok(scores) }
    }

    pub(crate) async fn terms(&mut self, point: &[f64]) -> Result<Option<(Vec<f64>, Score)>, Exhausted> {
        let Some(terms) = self.probe(&[point]).await?.remove(0) else { return Ok(None) };
        let score = self.problem.form.score(&terms);
        if !score.objective.is_finite() {
            self.record.note_failure(Failure::not_finite());
            return Ok(None);
        }
        self.record.note(point, score);
        Ok(Some((terms, score)))
    }

    /// The model's own Jacobian, or else differences: these also serve where a derivative is
    /// infinite, as that of a square root on its bound.
    pub(crate) async fn jacobian(
        &mut self,
        point: &[f64],
        terms: &[f64],
        difference_step: f64,
    ) -> Result<Option<DMatrix<f64>>, Exhausted> {
        match self.exact_jacobian(point, terms.len()).await? {
            Some(jacobian) => Ok(Some(jacobian)),
            None => self.differences(point, terms, difference_step).await,
        }
    }

    /// A row for each term and a column for each coordinate. `None` if the model has none here.
    pub(crate) async fn exact_jacobian(
        &mut self,
        point: &[f64],
        rows: usize,
    ) -> Result<Option<DMatrix<f64>>, Exhausted> {
        if !self.problem.exact_jacobian {
            return Ok(None);
        }
        let reply = self.ask(Want::Jacobian, &[point]).await?.remove(0);
        let Some(answer) = self.count(reply) else { return Ok(None) };
        let Answer::Jacobian(mut entries) = answer else { panic!("a Jacobian was asked for") };
        for (index, axis) in self.axes.iter().enumerate().filter(|(_, axis)| axis.log) {
            let slope = axis.slope(point[index]);
            let column = &mut entries[index * rows..][..rows];
            column.iter_mut().for_each(|entry| *entry *= slope);
            if !all_finite(column) {
                return Ok(None);
            }
        }
        Ok(Some(DMatrix::from_vec(rows, point.len(), entries)))
    }

    /// Of the objective, by each coordinate. `None` if the model has none here, or none but by its Jacobian.
    pub(crate) async fn cheap_gradient(&mut self, point: &[f64]) -> Result<Option<Vec<f64>>, Exhausted> {
        if !self.problem.cheap_gradient {
            return Ok(None);
        }
        let reply = self.ask(Want::Gradient, &[point]).await?.remove(0);
        let Some(answer) = self.count(reply) else { return Ok(None) };
        let Answer::Gradient(natural) = answer else { panic!("a gradient was asked for") };
        let slopes = self.axes.iter().zip(point).map(|(axis, &coordinate)| axis.slope(coordinate));
        Ok(Some(natural.iter().zip(slopes).map(|(entry, slope)| entry * slope).collect()))
    }

    /// Terms at points that do not compete for the best.
    pub(crate) async fn probe(
        &mut self,
        points: &[impl AsRef<[f64]>],
    ) -> Result<Vec<Option<Vec<f64>>>, Exhausted> {
        let replies = self.ask(Want::Terms, points).await?;
        let terms = replies.into_iter().map(|reply| {
            let Answer::Terms(terms) = self.count(reply)? else { panic!("terms were asked for") };
            Some(terms)
        });
        Ok(terms.collect())
    }

    async fn ask(&self, want: Want, points: &[impl AsRef<[f64]>]) -> Result<Vec<Reply>, Exhausted> {
        if points.len() as u64 > self.remaining() {
            return Err(Exhausted);
        }
        if points.is_empty() {
            return Ok(Vec::new());
        }
        let points = points.iter().map(|point| self.natural(point.as_ref())).collect();
        Ok(self.asker.ask(Ask::new(want, points)).await)
    }

    fn count(&mut self, reply: Reply) -> Option<Answer> {
        self.record.evaluations += 1;
        reply.map_err(|failure| self.record.note_failure(failure)).ok()
    }
}
