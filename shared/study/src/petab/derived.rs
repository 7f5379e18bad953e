//! `[model.derived]` beside a PEtab problem: expressions of its parameters.

use sinodal_config::wording::{listed, quoted};
use sinodal_config::{Checked, Scope, Table, check_all};
use sinodal_expr::Input;
use sinodal_problem::{Derived, System};

use crate::model::Named;
use crate::parameters::Parameters;

const ADVICE: &str =
    "beside a PEtab problem, read only its table's parameters and the derived quantities above";

pub(super) fn read(model: &Table, parameters: &Parameters, system: &mut System) -> Checked<Vec<Derived>> {
    let System { graph, outputs, .. } = system;
    let mut scope = Scope { nodes: Default::default(), complete: Ok(()), advice: ADVICE };
    for (index, free) in (0..).zip(&parameters.free) {
        scope.nodes.insert(free.field.key().to_owned(), Ok(graph.input(Input::Parameter(index))));
    }
    for (field, value) in &parameters.constants {
        scope.nodes.insert(field.key().to_owned(), value.map(|value| graph.constant(value)));
    }
    let lower = |Named { field, formula }| {
        let name = field.key();
        field.check_declared_name();
        if name == "objective"
            || scope.nodes.contains_key(name)
            || outputs.iter().any(|output| output.name == name)
        {
            return Err(field
                .key_error(format!("the problem has the name {} already", quoted(name)), "choose another"));
        }
        let mut course = Ok(());
        let value = formula.and_then(|formula| {
            formula.lower_over_time(graph, &scope, &mut |graph, _, _, _| {
                course = Err(field.error("a PEtab problem has no functions over time", ADVICE));
                graph.constant(f64::NAN)
            })
        });
        scope.nodes.insert(name.to_owned(), course.and(value));
        Ok(Derived { name: name.to_owned(), value: course.and(value)? })
    };
    let derived = check_all(crate::derived::read(model)?.into_iter().map(lower))?;
    if !derived.is_empty() {
        model.notes.describe("derived", listed(derived.iter().map(|each| &each.name)));
    }
    Ok(derived)
}
