//! What an experiment asks of its subject, and the rows that follow from it where there are no data.

use sinodal_config::{Checked, Field, Table, key};

use crate::design::Places;
use crate::model::{Family, Model};
use crate::simulator::Timing;
use crate::times;

key! {
    /// When to simulate a study without data, to record each output as a response, or to forecast it.
    pub TIMES = "times": Either(times::SHAPES);
}

key! {
    /// What to record of each point: `objective`, outputs and derived quantities.
    pub RESPONSES = "responses": OneOrList(&Text);
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// `[experiment]`. A subject reads only its `times` and `responses`, and only where they apply.
    pub table: &'a Table<'a>,
    pub kind_field: Field<'a>,
    pub wants: Wants,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wants {
    /// Every output at one point.
    Simulation,
    /// A few numbers at each of many points.
    Responses,
    Objective,
    /// The likelihood and the priors, apart.
    Posterior,
    /// The model's simulator, which the experiment drives itself.
    Simulator,
}

impl Wants {
    /// Whether the parameters are what is to be found.
    pub fn estimates(self) -> bool {
        matches!(self, Wants::Objective | Wants::Posterior)
    }
}

impl<'a> Request<'a> {
    /// The times at which to simulate a study without data, or to take the responses.
    pub(crate) fn times(&self) -> Checked<Option<Field<'a>>> {
        if self.takes_times() { self.table.get(TIMES) } else { Ok(None) }
    }

    fn takes_times(&self) -> bool {
        matches!(self.wants, Wants::Simulation | Wants::Responses)
    }

    /// Where to evaluate the model of a study without data.
    pub(crate) fn places(&self, model: &Model) -> Checked<Places> {
        let is_timeless = match model.family {
            Family::Formula | Family::Simulated(Timing::Timeless) => true,
            Family::Simulated(Timing::Either) => model.end?.is_none(),
            _ => false,
        };
        if let (Some(field), Family::Simulated(Timing::Timeless)) = (self.times()?, model.family) {
            return Err(field.key_error("this model has no time", "remove `times`"));
        }
        if let Some(field) = self.times()? {
            return Ok(Places::Times(times::distinct(&times::read(field, model.clock)?)));
        }
        if is_timeless {
            return Ok(Places::Rows(1));
        }
        let end = model.end?.ok_or_else(|| {
            let or_times = if self.takes_times() { ", or `times` under [experiment]" } else { "" };
            model.table.error(
                "without data, the model needs to know when to stop",
                format!("add `end` under [model]{or_times}"),
            )
        })?;
        let has_responses = self.wants == Wants::Responses;
        Ok(Places::Times(if has_responses { vec![end] } else { model.clock?.times_until(end) }))
    }
}
