//! Ask and tell.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use serde::{Deserialize, Serialize};

use crate::{Failure, Score, View};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Want {
    Score,
    Terms,
    Jacobian,
    /// Only of a problem with a cheap gradient.
    Gradient,
}

/// At least one point, each in natural units and inside the bounds.
#[derive(Clone, Debug, PartialEq)]
pub struct Ask {
    pub view: View,
    pub want: Want,
    pub points: Vec<Vec<f64>>,
}

impl Ask {
    pub fn new(want: Want, points: Vec<Vec<f64>>) -> Ask {
        Ask { view: View::Whole, want, points }
    }
}

/// Every number in an answer is finite; anything else is a [`Failure`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    Score(Score),
    Terms(Vec<f64>),
    /// Of the terms by the natural parameters: `entries[parameter * terms + term]`.
    Jacobian(Vec<f64>),
    /// Of the objective, by the natural parameters.
    Gradient(Vec<f64>),
}

pub type Reply = Result<Answer, Failure>;

pub enum Step<T> {
    Evaluate(Ask),
    Done(T),
}

/// What passes between a suspended computation and its [`Search`].
#[derive(Default)]
struct Mailbox {
    ask: Cell<Option<Ask>>,
    replies: Cell<Option<Vec<Reply>>>,
}

/// The computation's end of a [`Search`].
#[derive(Clone)]
pub struct Asker(Rc<Mailbox>);

impl Asker {
    pub async fn ask(&self, ask: Ask) -> Vec<Reply> {
        self.0.ask.set(Some(ask));
        poll_fn(|_| self.0.replies.take().map_or(Poll::Pending, Poll::Ready)).await
    }
}

/// A computation that stops whenever it needs the model.
///
/// The computation is an `async` function only so that the compiler writes its state machine.
/// It waits for nothing but [`Search::tell`], so there is no runtime and nothing to wake.
pub struct Search<T> {
    computation: Pin<Box<dyn Future<Output = T>>>,
    mailbox: Rc<Mailbox>,
    awaited_replies: usize,
}

impl<T> Search<T> {
    pub fn new<F: Future<Output = T> + 'static>(computation: impl FnOnce(Asker) -> F) -> Search<T> {
        let mailbox = Rc::new(Mailbox::default());
        Search { computation: Box::pin(computation(Asker(mailbox.clone()))), mailbox, awaited_replies: 0 }
    }

    /// Each [`Step::Evaluate`] must be told its replies before the next ask.
    pub fn ask(&mut self) -> Step<T> {
        match self.computation.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(outcome) => Step::Done(outcome),
            Poll::Pending => {
                let ask = self.mailbox.ask.take().expect("the last ask has been answered");
                self.awaited_replies = ask.points.len();
                Step::Evaluate(ask)
            }
        }
    }

    /// One reply for each point of the last ask, in order.
    pub fn tell(&mut self, replies: Vec<Reply>) {
        assert_eq!(replies.len(), std::mem::take(&mut self.awaited_replies), "one reply for each point");
        self.mailbox.replies.set(Some(replies));
    }
}
