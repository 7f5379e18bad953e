//! `[experiment]` of kind `spraying`.

use std::any::Any;
use std::sync::Arc;

use sinodal_config::wording::{counted, number};
use sinodal_config::{Checked, Field, keys};
use sinodal_dengue::{Dengue, Scheme};
use sinodal_method::OptionValue;
use sinodal_study::{MODEL, Subject};

use super::planning::Planning;
use crate::kind::Section;
use crate::methods;

keys! { pub(super) KEYS:
    /// The insecticide to spend: doses times hectares, over all days.
    BUDGET = "budget": Number(POSITIVE);
    /// The largest dose in one cell on one day.
    MAX_DOSE = "max_dose": Number(POSITIVE);
}

/// A plan must fit one task.
const MOST_DOSES: usize = 10_000_000;
/// A budget may pass the most that can be spent by this share of it.
const ROUNDING: f64 = 1e-14;
const DEFAULT_ITERATIONS: u64 = 500;
const DEFAULT_TOLERANCE: f64 = 1e-3;

pub(super) fn read(section: &Section, subject: &dyn Subject) -> Checked<Planning> {
    let Section { root, methods, .. } = section;
    let (table, kind) = (&section.table, section.kind_field);
    let model = root.peek(MODEL);
    if model.and_then(|model| model.peek("kind")).is_some_and(|kind| kind.as_written() == "petab") {
        return Err(kind.error("a PEtab problem has nothing to spray", "use a `dengue` model"));
    }
    let budget = table.require(BUDGET, "write the insecticide to spend: doses times hectares, over all days");
    let max_dose = table.value(MAX_DOSE);
    let (budget_field, budget) = (budget?, BUDGET.read(budget?));
    let simulator = subject.simulator().map(|simulator| simulator as Arc<dyn Any + Send + Sync>);
    let (dengue, model) =
        simulator.and_then(|simulator| simulator.downcast::<Dengue>().ok()).zip(model).ok_or_else(|| {
            kind.error(
                "only a model of kind `dengue` can be sprayed",
                "to minimise another model's objective, use `fit`",
            )
        })?;
    if let Some(field) = subject.objective_field()? {
        field.set_aside(Some(kind), "to a spraying plan, which minimises `cost`");
    }
    check_model(model, &dengue, kind)?;
    let point = subject.default_point()?.values;
    let end = subject
        .end()?
        .ok_or_else(|| model.key_error("a spraying plan needs a last day", "add `end` under [model]"))?;
    let days: Vec<usize> = (0..end as usize).filter(|&day| dengue.sprays_on(day)).collect();
    let count = days.len() * dengue.sprayed_cells.len();
    if count == 0 {
        let help = "list some `days` before `end`, and leave some land without spray = false";
        return Err(kind.error("there is no day or no cell to spray", help));
    }
    if count > MOST_DOSES {
        let message = format!("the plan would have {count} doses, and the most is {MOST_DOSES}");
        return Err(kind.error(message, "list fewer `days` under [model.spraying], or use larger cells"));
    }
    let (budget, max_dose) = (budget?, max_dose?.unwrap_or(f64::INFINITY));
    let most = max_dose * count as f64 * dengue.site.grid.hectares();
    if budget > most * (1.0 + ROUNDING) {
        let message = format!(
            "the budget cannot be spent: `max_dose` in every cell on every day uses {}",
            number(most)
        );
        return Err(budget_field.error(message, "lower `budget`, or raise `max_dose`"));
    }
    methods.named(Planning::METHOD)?;
    let option = |key| root.peek(methods::METHODS)?.peek(Planning::METHOD)?.peek(key)?.number().ok();
    let iterations = option("iterations").map_or(DEFAULT_ITERATIONS, |count| count as u64);
    let options = [("step", option("step")), ("tolerance", option("tolerance").or(Some(DEFAULT_TOLERANCE)))]
        .into_iter()
        .filter_map(|(key, value)| Some((key.to_owned(), OptionValue::Number(value?))))
        .collect();
    let text = format!(
        "spraying: {} on {}, with a budget of {}",
        counted(count, "dose"),
        counted(days.len(), "day"),
        number(budget)
    );
    table.notes.describe("experiment", text);

    let end = end as usize;
    Ok(Planning { dengue, coupling: None, point, end, days, budget, max_dose, iterations, options })
}

fn check_model(model: Field, dengue: &Dengue, kind: Field) -> Checked<()> {
    if let (Scheme::CrankNicolson, Some(scheme)) = (dengue.site.scheme, model.peek("scheme")) {
        let help = "plan with `explicit`; then simulate plan.csv with either scheme";
        return Err(
            scheme.error("a spraying plan needs the adjoint, which only the explicit scheme has", help)
        );
    }
    let spraying = model.peek("spraying").ok_or_else(|| {
        kind.error("the model does not say what spraying does", "add [model.spraying] with `kill`")
    })?;
    for field in ["dose", "plan"].into_iter().filter_map(|key| spraying.peek(key)) {
        field.set_aside(Some(kind), "where the experiment chooses the doses");
    }
    Ok(())
}
