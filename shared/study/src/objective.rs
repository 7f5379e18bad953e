//! `[objective]`: whether a study has data to match, an expression to optimise, or neither.

use sinodal_config::keys::shape::{NOT_NEGATIVE, Number};
use sinodal_config::wording::counted;
use sinodal_config::{Checked, Field, Formula, Table, check_all, key, keys, later_of};
use sinodal_expr::Unary;
use sinodal_problem::{Constraint, Objective};

use crate::data::DATA;
use crate::equations::{Equations, is_column};
use crate::model::{Family, Model};
use crate::noise;

key! {
    /// How data are weighed, or what to optimise without them.
    pub OBJECTIVE = "objective": Section(KEYS);
}

keys! { pub DATA_KEYS:
    ..noise::KEYS;
    /// What multiplies the terms of each group of priors.
    PRIOR_WEIGHTS = "prior_weights": Named(&PRIOR_WEIGHT);
}

keys! { pub KEYS:
    ..DATA_KEYS;
    /// The expression to make least, in a study without data.
    MINIMIZE = "minimize": Expression;
    /// The expression to make greatest, in a study without data.
    MAXIMIZE = "maximize": Expression;
    /// Comparisons with <=, >= or == that the optimum must satisfy.
    CONSTRAINTS = "constraints": OneOrList(&Text);
}

pub(crate) const PRIOR_WEIGHT: Number = Number(NOT_NEGATIVE);

#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    None,
    /// The `[data]` section.
    Data(Field<'a>),
    /// The `minimize` or `maximize` key.
    Scalar(Field<'a>),
}

pub(crate) fn section<'a>(root: &Table<'a>) -> Checked<Table<'a>> {
    root.inner(OBJECTIVE)
}

/// Settles the goal, and sets aside the keys of the other goals.
pub(crate) fn read_goal<'a>(root: &Table<'a>, table: Checked<&Table<'a>>) -> Checked<Goal<'a>> {
    let data = root.get(DATA)?;
    let table = match (table, data) {
        (Err(_), Some(data)) => return Ok(Goal::Data(data)),
        (table, _) => table?,
    };
    let (minimize, maximize) = later_of(table.get(MINIMIZE)?, table.get(MAXIMIZE)?, "keep one of them")?;
    let remedy = "with data the objective is their misfit: remove one of the two";
    let (goal, cause) = match later_of(data, minimize.or(maximize), remedy)? {
        (Some(data), _) => {
            table.set_aside(CONSTRAINTS, Some(data), "to a study with data in this version");
            return Ok(Goal::Data(data));
        }
        (None, Some(scalar)) => (Goal::Scalar(scalar), Some(scalar)),
        (None, None) => {
            table.set_aside(CONSTRAINTS, None, "without `minimize` or `maximize`");
            (Goal::None, None)
        }
    };
    table.set_aside(DATA_KEYS, cause, "to a study without [data]");
    Ok(goal)
}

pub(crate) fn read_scalar(
    field: Field,
    table: &Table,
    model: &Model,
    equations: &mut Equations,
) -> Checked<Objective> {
    let mut lower = |formula: Formula| {
        if let Some(name) = formula.name_reading(&equations.graph, &equations.scope, is_column)
            && model.family == Family::Formula
        {
            let message =
                format!("{} needs one value, but `{name}` has one for each time", formula.field.name());
            return Err(formula.error_at(name, message, "use parameters, and outputs that do not read `t`"));
        }
        formula.lower(&mut equations.graph, &equations.scope).map(|node| equations.at_end(node))
    };
    let node = field.formula().and_then(&mut lower);
    let members = table.get(CONSTRAINTS)?.map(Field::members).unwrap_or_default();
    let constraints = check_all(members.into_iter().map(|member| {
        let (excess, is_equality) = member.constraint()?;
        Ok(Constraint { excess: lower(excess)?, is_equality })
    }))?;
    let mut text = format!("{} {}", field.key(), field.as_written());
    if !constraints.is_empty() {
        text += &format!(", under {}", counted(constraints.len(), "constraint"));
    }
    field.notes.describe("objective", text);
    let (node, maximize) = (node?, field.key() == MAXIMIZE.name);
    let minimized = if maximize { equations.graph.unary(Unary::Neg, node) } else { node };
    Ok(Objective::Scalar { minimized, maximize, constraints })
}
