//! Ask and tell.

use serde::{Deserialize, Serialize};

use crate::{Failure, Score};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Want {
    Score,
    Terms,
    Jacobian,
}

/// At least one point, each in natural units and inside the bounds.
#[derive(Clone, Debug, PartialEq)]
pub struct Ask {
    pub want: Want,
    pub points: Vec<Vec<f64>>,
}

/// Every number in an answer is finite; anything else is a [`Failure`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    Score(Score),
    Terms(Vec<f64>),
    /// Of the terms by the natural parameters: `entries[parameter * terms + term]`.
    Jacobian(Vec<f64>),
}

pub type Reply = Result<Answer, Failure>;

pub enum Step<T> {
    Evaluate(Ask),
    Done(T),
}

/// A computation that stops whenever it needs the model.
pub struct Search<T> {
    _outcome: std::marker::PhantomData<T>,
}

impl<T> Search<T> {
    pub fn ask(&mut self) -> Step<T> {
        todo!()
    }

    /// One reply for each point of the last ask, in order.
    pub fn tell(&mut self, _replies: Vec<Reply>) {
        todo!()
    }
}
