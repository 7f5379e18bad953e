//! Events, which set states at an instant, and summaries of a whole simulation, such as a peak.

mod agenda;
mod function;
mod summaries;

use std::sync::Arc;

use sinodal_expr::Node;

pub(crate) use self::agenda::{Act, Agenda, Appointment, Moment, Rules};
pub(crate) use self::function::Function;
pub(crate) use self::summaries::add_hidden_states;

/// The failure of a point at which events follow each other without end.
pub const EVENT_CHATTER: &str = "event-chatter";
/// The failure of a point at which an event's time is not a number or is in the past.
pub const BAD_EVENT_TIME: &str = "bad-event-time";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Events {
    /// Those that are due together and have no priority take place in this order.
    pub list: Vec<Event>,
    /// By time, and then in the order in which they take place. None is before the start.
    pub rows: Arc<[EventRow]>,
    /// An output reads each as the `Input::Summary` of its index, at a time when its span is over.
    pub summaries: Vec<Summary>,
    /// What the summaries of an ODE leave for its solver to watch.
    pub(crate) peaks: Vec<Peak>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    pub trigger: Trigger,
    /// Computed before the assignments, and perhaps long before. An event at rows has its rows' instead.
    pub values: Vec<Node>,
    /// States and their new values, all set at once. Each value of the event is an `Input::Covariate` here.
    pub assignments: Vec<(usize, Node)>,
}

/// A time reads only parameters. In a map, an event waits for the first whole step.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trigger {
    At(Vec<Node>),
    /// The count may be infinite.
    Every {
        from: Node,
        every: Node,
        count: Node,
    },
    Rows,
    When(When),
    /// At this time, once all other events there are over.
    Afterwards(Node),
}

/// Each time that a test turns true, by the rules of SBML.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct When {
    pub test: Node,
    /// The state, with a rate of zero, that holds whether the test was true when last made. Without one, a test
    /// that the initial values pass has not turned true.
    pub memory: Option<usize>,
    pub delay: Option<Node>,
    /// The highest goes first, and a coin decides a tie.
    pub priority: Option<Node>,
    /// Whether it still takes place if the test turns false while it waits.
    pub is_persistent: bool,
    /// Whether its values are those of when the test turned true.
    pub takes_values_early: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct EventRow {
    pub time: f64,
    pub event: usize,
    pub values: Vec<f64>,
}

/// One number from the course of `of` between two times, which read only parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub kind: SummaryKind,
    pub of: Node,
    pub from: Node,
    pub to: Node,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SummaryKind {
    Peak,
    PeakTime,
    Integral,
    /// At `from`, which is also `to`.
    Value,
    /// When `of` is first true. Infinite if it never is.
    FirstTime,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Peak {
    pub(crate) of: Node,
    /// Whether the time is in its span.
    pub(crate) is_open: Node,
    /// The state that holds the highest value so far. The next holds its time.
    pub(crate) state: usize,
}

impl When {
    /// At once, and in no special order.
    pub fn plain(test: Node) -> When {
        When {
            test,
            memory: None,
            delay: None,
            priority: None,
            is_persistent: true,
            takes_values_early: false,
        }
    }
}

impl Event {
    pub fn new(trigger: Trigger, assignments: Vec<(usize, Node)>) -> Event {
        Event { trigger, values: Vec::new(), assignments }
    }

    pub fn nodes_mut(&mut self) -> Vec<&mut Node> {
        let mut nodes: Vec<&mut Node> = match &mut self.trigger {
            Trigger::At(times) => times.iter_mut().collect(),
            Trigger::Every { from, every, count } => vec![from, every, count],
            Trigger::Rows => Vec::new(),
            Trigger::When(When { test, delay, priority, .. }) => {
                [Some(test), delay.as_mut(), priority.as_mut()].into_iter().flatten().collect()
            }
            Trigger::Afterwards(time) => vec![time],
        };
        nodes.extend(self.values.iter_mut().chain(self.assignments.iter_mut().map(|(_, node)| node)));
        nodes
    }

    pub fn nodes(&self) -> Vec<Node> {
        self.clone().nodes_mut().into_iter().map(|node| *node).collect()
    }

    pub fn sets(&self, state: usize) -> bool {
        self.assignments.iter().any(|&(target, _)| target == state)
    }

    pub(crate) fn when(&self) -> Option<&When> {
        if let Trigger::When(when) = &self.trigger { Some(when) } else { None }
    }
}

impl Summary {
    pub fn nodes(&self) -> [Node; 3] {
        [self.of, self.from, self.to]
    }
}

impl Events {
    pub fn new(list: Vec<Event>, summaries: Vec<Summary>) -> Events {
        Events { list, summaries, ..Events::default() }
    }

    pub fn with_rows(self, rows: Arc<[EventRow]>) -> Events {
        Events { rows, ..self }
    }

    pub fn nodes_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        let of_summaries =
            self.summaries.iter_mut().flat_map(|each| [&mut each.of, &mut each.from, &mut each.to]);
        self.list.iter_mut().flat_map(Event::nodes_mut).chain(of_summaries)
    }

    pub fn nodes(&self) -> Vec<Node> {
        self.clone().nodes_mut().map(|node| *node).collect()
    }

    /// The same with `nodes` in place of its own [`Self::nodes`].
    pub fn with_nodes(mut self, nodes: &[Node]) -> Events {
        self.nodes_mut().zip(nodes).for_each(|(own, node)| *own = *node);
        self
    }
}
