//! The dengue model as a simulator.

use sinodal_config::keys::Limits;
use sinodal_model::{Details, Failure, Simulator};

use crate::{Coefficients, Course, Scenario, Site, StepError, TOTALS, details};

const BAD_COEFFICIENT: &str = "bad-coefficient";
const UNSTABLE_STEP: &str = "unstable-step";
const TOO_MANY_STEPS: &str = "too-many-steps";
/// A century.
pub(crate) const MOST_DAYS: f64 = 36_525.0;

#[derive(Clone, Debug)]
pub struct Dengue {
    pub site: Site,
    pub(crate) land_names: Vec<String>,
    /// With every default in place.
    pub(crate) defaults: Values,
    /// Where each input goes.
    pub(crate) slots: Vec<Slot>,
    /// Where and when the uniform dose falls, and a plan may be made. `None` is every day.
    pub sprayed_cells: Vec<usize>,
    pub(crate) spraying_days: Option<Vec<usize>>,
    /// By day, then cell. It takes the place of the uniform dose.
    pub(crate) plan: Option<Vec<Dose>>,
}

#[derive(Clone, Debug, Default)]
pub struct Values {
    pub(crate) model: Coefficients,
    pub(crate) uniform_dose: f64,
}

/// The number is that of a class of land, or of an outbreak.
pub(crate) type Setter = fn(&mut Values, usize, f64);

#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub(crate) limits: Limits,
    pub(crate) set: Setter,
    pub(crate) index: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Dose {
    pub day: usize,
    pub cell: usize,
    pub amount: f64,
}

impl Dengue {
    pub fn values(&self, inputs: &[f64]) -> Result<Values, Failure> {
        let mut values = self.defaults.clone();
        for (slot, &input) in self.slots.iter().zip(inputs) {
            if !slot.limits.admit(input) {
                return Err(Failure::Other(BAD_COEFFICIENT));
            }
            // Adding zero turns -0 into 0, whose inverse is not negative.
            (slot.set)(&mut values, slot.index, input + 0.0);
        }
        Ok(values)
    }

    pub fn scenario<'a>(&'a self, values: &'a Values) -> Result<Scenario<'a>, Failure> {
        Scenario::new(&self.site, &values.model).map_err(|error| match error {
            StepError::Unstable { .. } => Failure::Other(UNSTABLE_STEP),
            StepError::TooMany => Failure::Other(TOO_MANY_STEPS),
        })
    }

    /// With these doses, by day and then cell, in place of its own.
    pub fn with_plan(self, plan: Vec<Dose>) -> Dengue {
        Dengue { plan: Some(plan), ..self }
    }

    pub fn sprays_on(&self, day: usize) -> bool {
        self.spraying_days.as_ref().is_none_or(|days| days.binary_search(&day).is_ok())
    }

    pub(crate) fn doses(&self, values: &Values, day: usize, doses: &mut [f64]) {
        doses.fill(0.0);
        if let Some(plan) = &self.plan {
            let rest = &plan[plan.partition_point(|dose| dose.day < day)..];
            rest.iter().take_while(|dose| dose.day == day).for_each(|dose| doses[dose.cell] = dose.amount);
        } else if self.sprays_on(day) {
            self.sprayed_cells.iter().for_each(|&cell| doses[cell] = values.uniform_dose);
        }
    }

    /// Up to the last of `times`, which are whole days.
    fn course(&self, values: &Values, times: &[f64]) -> Result<Course, Failure> {
        let days = times.last().copied().unwrap_or(0.0);
        if days > MOST_DAYS {
            return Err(Failure::Other(TOO_MANY_STEPS));
        }
        let course =
            self.scenario(values)?.simulate(&|day, doses| self.doses(values, day, doses), days as usize);
        let is_finite = course.totals.as_flattened().iter().all(|total| total.is_finite());
        if is_finite { Ok(course) } else { Err(Failure::NotFinite) }
    }
}

impl Simulator for Dengue {
    fn in_words(&self) -> &'static str {
        "a model of dengue among people and mosquitoes on a grid of cells, after Moyano (2016)"
    }

    fn run(&self, inputs: &[f64], times: &[f64]) -> Result<Vec<f64>, Failure> {
        let totals = &self.course(&self.values(inputs)?, times)?.totals;
        Ok((0..TOTALS.len())
            .flat_map(|state| times.iter().map(move |&day| totals[day as usize][state]))
            .collect())
    }

    fn details(&self, inputs: &[f64], times: &[f64]) -> Result<Details, Failure> {
        let values = self.values(inputs)?;
        let steps_per_day = self.scenario(&values)?.steps_per_day() as f64;
        let details = details::of(self, &values, &self.course(&values, times)?);
        Ok(Details { figures: vec![("steps_per_day".into(), steps_per_day)], ..details })
    }
}

/// What a failure's code means, and what to try.
pub(crate) fn explain(code: &str) -> Option<&'static str> {
    Some(match code {
        BAD_COEFFICIENT => {
            "a coefficient of the model is out of its range, such as a negative rate or a chance above 1; \
             narrow the bounds of the parameters in it"
        }
        UNSTABLE_STEP => {
            "the step is too long to keep every compartment non-negative; raise `steps_per_day`, or leave it out"
        }
        TOO_MANY_STEPS => {
            "the model needs more steps than can be taken or held; write the wind as a drift of tens of \
             metres a day, narrow the bounds, or use larger cells"
        }
        _ => return None,
    })
}
