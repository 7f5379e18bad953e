//! `[objective]`: whether a study has data to match, an expression to optimise, or neither.

use sinodal_config::wording::counted;
use sinodal_config::{Checked, Field, Formula, Table, check_all, later_of};
use sinodal_problem::{Constraint, Objective};

use crate::equations::{Equations, is_column};

pub(crate) const KEYS: &[&str] =
    &["sigma", "sigma_known", "weights", "norm", "prior_weights", "minimize", "maximize", "constraints"];

#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    None,
    /// The `[data]` section.
    Data(Field<'a>),
    /// The `minimize` or `maximize` key.
    Scalar(Field<'a>),
}

pub(crate) fn section<'a>(root: &Table<'a>) -> Checked<Table<'a>> {
    root.section("objective", KEYS)
}

/// Settles the goal, and sets aside the keys of the other goals.
pub(crate) fn read_goal<'a>(root: &Table<'a>, table: Checked<&Table<'a>>) -> Checked<Goal<'a>> {
    let data = root.get("data")?;
    let table = match (table, data) {
        (Err(_), Some(data)) => return Ok(Goal::Data(data)),
        (table, _) => table?,
    };
    let (minimize, maximize) = later_of(table.get("minimize")?, table.get("maximize")?, "keep one of them")?;
    let remedy = "with data the objective is the weighted sum of squares: remove one of the two";
    let (goal, cause) = match later_of(data, minimize.or(maximize), remedy)? {
        (Some(data), _) => {
            table.set_aside(&["constraints"], Some(data), "to a study with data in this version");
            return Ok(Goal::Data(data));
        }
        (None, Some(scalar)) => (Goal::Scalar(scalar), Some(scalar)),
        (None, None) => {
            table.set_aside(&["constraints"], None, "without `minimize` or `maximize`");
            (Goal::None, None)
        }
    };
    table.set_aside(
        &["sigma", "sigma_known", "weights", "norm", "prior_weights"],
        cause,
        "to a study without [data]",
    );
    Ok(goal)
}

pub(crate) fn read_scalar(field: Field, table: &Table, equations: &mut Equations) -> Checked<Objective> {
    let mut lower = |formula: Formula| {
        if let Some(name) = formula.name_reading(&equations.graph, &equations.scope, is_column) {
            let message =
                format!("{} needs one value, but `{name}` has one for each time", formula.field.name());
            return Err(formula.error_at(name, message, "use parameters, and outputs that do not read `t`"));
        }
        formula.lower(&mut equations.graph, &equations.scope)
    };
    let node = field.formula().and_then(&mut lower);
    let members = table.get("constraints")?.map(Field::members).unwrap_or_default();
    let constraints = check_all(members.into_iter().map(|member| {
        let (excess, is_equality) = member.constraint()?;
        Ok(Constraint { excess: lower(excess)?, is_equality })
    }))?;
    let mut text = format!("{} {}", field.key(), field.as_written());
    if !constraints.is_empty() {
        text += &format!(", under {}", counted(constraints.len(), "constraint"));
    }
    field.notes.describe("objective", text);
    Ok(Objective::Scalar { node: node?, maximize: field.key() == "maximize", constraints })
}
