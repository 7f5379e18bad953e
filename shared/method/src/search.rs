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

    /// Runs it to its end inside another computation, whose `relay` answers each of its asks.
    pub async fn relayed(mut self, relay: impl AsyncFn(Ask) -> Vec<Reply>) -> T {
        loop {
            match self.ask() {
                Step::Evaluate(ask) => self.tell(relay(ask).await),
                Step::Done(outcome) => return outcome,
            }
        }
    }

    /// One reply for each point of the last ask, in order.
    pub fn tell(&mut self, replies: Vec<Reply>) {
        assert_eq!(replies.len(), std::mem::take(&mut self.awaited_replies), "one reply for each point");
        self.mailbox.replies.set(Some(replies));
    }
}

/// Runs `searches` to their ends. Those that ask the same kind of thing go to `relay` together.
pub(crate) async fn side_by_side<T>(
    searches: Vec<Search<T>>,
    mut relay: impl AsyncFnMut(Ask) -> Vec<Reply>,
) -> Vec<T> {
    let mut running: Vec<(Step<T>, Search<T>)> =
        searches.into_iter().map(|mut search| (search.ask(), search)).collect();
    let kind_of =
        |step: &Step<T>| if let Step::Evaluate(ask) = step { Some((ask.want, ask.view)) } else { None };
    // Jacobians are dearest, so they wait until every search wants one.
    while let Some((want, view)) = running.iter().filter_map(|(step, _)| kind_of(step)).min() {
        let (mut points, mut served) = (Vec::new(), Vec::new());
        for (index, (step, _)) in running.iter_mut().enumerate() {
            if let Step::Evaluate(ask) = step
                && (ask.want, ask.view) == (want, view)
            {
                served.push((index, ask.points.len()));
                points.append(&mut ask.points);
            }
        }
        let mut replies = relay(Ask { view, want, points }).await.into_iter();
        for (index, count) in served {
            let (step, search) = &mut running[index];
            search.tell(replies.by_ref().take(count).collect());
            *step = search.ask();
        }
    }
    let outcome = |(step, _)| if let Step::Done(outcome) = step { Some(outcome) } else { None };
    running.into_iter().filter_map(outcome).collect()
}
