//! Why a study cannot do without simulation, in words for its author.

use sinodal_expr::{Binary, Input, Node, Op, Unary};
use sinodal_method::Refusal;
use sinodal_stats::{PriorDensity, Scale};

use super::grid::Grid;
use crate::description::{Problem, StateEquations, SystemKind};

const SIMULATE: &str = "use `auto` or `lm`, which simulate the model";

/// Some state must be measured, and so must each one that its equation reads.
pub(super) fn check_measured(
    problem: &Problem,
    equations: &StateEquations,
    grid: &Grid,
) -> Result<(), Refusal> {
    let updates: Vec<Node> = grid.measured.iter().map(|each| equations.update[each.state]).collect();
    let read = problem.system.graph.inputs_of(&updates);
    let is_missing = |&state: &usize| {
        let is_needed = updates.is_empty() || read.contains(&Input::State(state as u32));
        is_needed && grid.measured.iter().all(|each| each.state != state)
    };
    let Some(state) = (0..equations.update.len()).find(is_missing) else { return Ok(()) };
    let name = &problem.system.outputs[state].name;
    let message = format!("this method puts data in for the states, and the state `{name}` is not observed");
    Err((message, format!("add data for `{name}`, or {SIMULATE}")))
}

/// One set of equations serves every condition, so each must measure the same states.
pub(super) fn check_alike(problem: &Problem, first: &Grid, other: &Grid) -> Result<(), Refusal> {
    let lacks = |grid: &Grid, state: usize| grid.measured.iter().all(|each| each.state != state);
    let mut states = first.measured.iter().chain(&other.measured).map(|each| each.state);
    let Some(state) = states.find(|&state| lacks(first, state) || lacks(other, state)) else { return Ok(()) };
    let name = &problem.system.outputs[state].name;
    let message =
        format!("this method puts data in for the states, and only some conditions observe `{name}`");
    Err((message, SIMULATE.to_owned()))
}

/// A map needs each state at every step, from its start to the end of the data.
pub(super) fn check_unbroken(problem: &Problem, grid: &Grid) -> Result<(), Refusal> {
    let step_of = |row: usize| (grid.times[row] - grid.times[0]).round() as usize;
    let last_step = step_of(grid.times.len() - 1);
    for measured in &grid.measured {
        let steps: Vec<usize> = measured.rows.iter().map(|&(row, _)| step_of(row)).collect();
        let first_step = usize::from(measured.known_initial.is_some());
        if let Some(gap) = (first_step..=last_step).find(|step| steps.binary_search(step).is_err()) {
            let (name, time) = (&problem.system.outputs[measured.state].name, grid.times[0] + gap as f64);
            let message =
                format!("one-step equations need data at every step, and `{name}` has a gap at time {time}");
            return Err((message, format!("fill the gap, or {SIMULATE}")));
        }
    }
    Ok(())
}

/// Each of `roots`, and each prior, must be a sum of known multiples of the parameters.
pub(crate) fn check_linear(problem: &Problem, roots: &[Node]) -> Result<(), Refusal> {
    let name = |parameter: usize| problem.declared(parameter).declared_name();
    let help = match problem.system.kind {
        SystemKind::Ode(..) => "give each term a parameter of its own, or use `integrate-data` or `auto`",
        _ => "give each term a parameter of its own, or use `lm` or `auto`",
    };
    let refuse = |reason: String| {
        Err((
            format!("`linear-ls` needs a model that is linear in its parameters, and {reason}"),
            help.to_owned(),
        ))
    };
    // For each node, one of the parameters that it reads.
    let mut reads: Vec<Option<usize>> = vec![None; problem.system.graph.node_count()];
    for node in problem.system.graph.reachable(roots) {
        let (op, of) = (problem.system.graph.op(node), |node: Node| reads[node.index()]);
        let any = op.operands().find_map(of);
        let nonlinear = match op {
            Op::Unary(Unary::Neg, _) | Op::Binary(Binary::Add | Binary::Sub, ..) => None,
            Op::Binary(Binary::Mul, left, right) => match (of(left), of(right)) {
                (Some(left), Some(right)) if left != right => {
                    return refuse(format!("this one multiplies `{}` by `{}`", name(left), name(right)));
                }
                (left, right) => left.and(right),
            },
            Op::Binary(Binary::Div, _, operand) | Op::Select(operand, ..) => of(operand),
            _ => any,
        };
        if let Some(parameter) = nonlinear {
            return refuse(format!("this one is not linear in `{}`", name(parameter)));
        }
        reads[node.index()] =
            if let Op::Input(Input::Parameter(index)) = op { Some(index as usize) } else { any };
    }
    let is_curved = |prior: PriorDensity| prior.scale != Scale::Linear;
    match problem.parameters.iter().find(|parameter| parameter.prior.is_some_and(is_curved)) {
        Some(parameter) => Err((
            format!(
                "the prior of `{}` is on a log scale, which `linear-ls` cannot solve for",
                parameter.declared_name()
            ),
            "give it a normal prior on a linear scale, or use `lm` or `auto`".to_owned(),
        )),
        None => Ok(()),
    }
}

/// Without a start, a parameter that no equation holds would be left at a random value.
pub(super) fn check_determined(problem: &Problem, roots: &[Node]) -> Result<(), Refusal> {
    let read = problem.system.graph.inputs_of(roots);
    let mut names =
        (0..).zip((0..problem.declared_count()).map(|index| problem.declared(index).declared_name()));
    let Some((_, name)) = names.find(|(index, _)| !read.contains(&Input::Parameter(*index))) else {
        return Ok(());
    };
    let message =
        format!("`linear-ls` cannot estimate `{name}`, which is in the equation of no observed state");
    Err((message, format!("make `{name}` a constant, or {SIMULATE}")))
}

pub(super) fn events() -> Refusal {
    (
        "this method puts data in for the states, and events make the states jump".to_owned(),
        SIMULATE.to_owned(),
    )
}

pub(super) fn counts_of_trials() -> Refusal {
    (
        "this method puts data in for the states, and binomial counts are no states".to_owned(),
        SIMULATE.to_owned(),
    )
}

pub(super) fn too_few_times() -> Refusal {
    (
        "the states are measured at too few times after the start for this method".to_owned(),
        SIMULATE.to_owned(),
    )
}

pub(super) fn map_has_no_rates() -> Refusal {
    (
        "this method needs the rates of an `ode`, and a map has none".to_owned(),
        "use `linear-ls` or `auto`".to_owned(),
    )
}
