//! How much each measurement counts: `[objective]`'s `sigma`, `weights` and `norm`.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_config::keys::{Declaration, Readable};
use sinodal_config::wording::{listed, number};
use sinodal_config::{Checked, Field, Formula, Names, Scope, Table, check_all};
use sinodal_expr::{Binary, Input, Node};
use sinodal_problem::OBSERVED;

use crate::equations::Equations;
use crate::model::Model;
use crate::objective::{Goal, NORM, SIGMA, WEIGHTS};

/// A weight `w` on a residual's power is the same as dividing its sigma by `w^(1 / norm)`, and becomes that.
pub(crate) struct Sigmas<'a> {
    sigmas: ByOutput<'a>,
    weights: ByOutput<'a>,
    pub(crate) norm: f64,
}

/// One expression for every output, or a table of them.
struct ByOutput<'a> {
    formulas: Vec<Formula<'a>>,
    /// Each output's place in `formulas`. `None` where one serves all.
    positions: Option<BTreeMap<usize, usize>>,
    /// For an output that has no expression.
    default: f64,
}

pub(crate) fn read<'a>(
    objective: Checked<&Table<'a>>,
    model: &Model,
    goal: Checked<Goal>,
) -> Checked<Sigmas<'a>> {
    let get = |key: Declaration| if let Goal::Data(_) = goal? { objective?.get(key) } else { Ok(None) };
    let [sigmas, weights] =
        [SIGMA, WEIGHTS].map(|key| ByOutput::read(get(*key)?, key.default_number(), model));
    let norm = NORM.value(get(*NORM)?);
    Ok(Sigmas { sigmas: sigmas?, weights: weights?, norm: norm? })
}

impl<'a> Sigmas<'a> {
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.sigmas.formulas.iter().chain(&self.weights.formulas).flat_map(Formula::names)
    }

    /// Where the sigma of an output is written, or else its weight.
    pub(crate) fn field(&self, output: usize) -> Option<Field<'a>> {
        self.sigmas.field(output).or(self.weights.field(output))
    }

    /// The sigma of each `measured` output. `from_data` are the names that the data supply.
    pub(crate) fn lower(
        &self,
        measured: Checked<&[usize]>,
        from_data: Vec<(String, Input)>,
        model: &Model,
        equations: &mut Equations,
    ) -> Checked<Vec<Node>> {
        let scope = scope(from_data, &self.names().collect(), model, equations);
        let [sigmas, weights] =
            [&self.sigmas, &self.weights].map(|each| each.lower(measured, &scope, equations));
        let graph = &mut equations.graph;
        let exponent = graph.constant(1.0 / self.norm);
        let weighted = |(sigma, weight)| {
            let root = graph.binary(Binary::Pow, weight, exponent);
            graph.binary(Binary::Div, sigma, root)
        };
        Ok(sigmas?.into_iter().zip(weights?).map(weighted).collect())
    }

    pub(crate) fn describe(&self, measured: &[usize], model: &Model) -> Checked<()> {
        let names = model.output_names()?;
        let mut text =
            if self.norm == 2.0 { "least squares".to_owned() } else { format!("norm {}", self.norm) };
        text += &format!(", sigma = {}", self.sigmas.as_written(measured, &names));
        if !self.weights.formulas.is_empty() {
            text += &format!(", weights = {}", self.weights.as_written(measured, &names));
        }
        model.table.notes.describe("objective", text);
        Ok(())
    }
}

impl<'a> ByOutput<'a> {
    fn read(field: Option<Field<'a>>, default: f64, model: &Model) -> Checked<ByOutput<'a>> {
        let Some(table) = field.filter(|field| field.is_table()) else {
            return Ok(ByOutput {
                formulas: Vec::from_iter(field.map(Field::formula).transpose()?),
                positions: None,
                default,
            });
        };
        let entries = table.peek_entries();
        let formulas = check_all(entries.iter().map(|entry| entry.formula()));
        let outputs = model.output_names()?;
        let known = Names::new(&outputs, "output");
        let owners = check_all(entries.into_iter().map(|entry| known.position_of_key(entry)))?;
        Ok(ByOutput { formulas: formulas?, positions: Some(owners.into_iter().zip(0..).collect()), default })
    }

    fn position(&self, output: usize) -> Option<usize> {
        match &self.positions {
            Some(positions) => positions.get(&output).copied(),
            None => self.formulas.first().map(|_| 0),
        }
    }

    fn field(&self, output: usize) -> Option<Field<'a>> {
        self.position(output).map(|position| self.formulas[position].field)
    }

    /// A node for each `measured` output.
    fn lower(
        &self,
        measured: Checked<&[usize]>,
        scope: &Scope,
        equations: &mut Equations,
    ) -> Checked<Vec<Node>> {
        let nodes = check_all(self.formulas.iter().map(|formula| lower_one(formula, scope, equations)))?;
        let measured = measured?;
        let used: BTreeSet<usize> = measured.iter().filter_map(|&output| self.position(output)).collect();
        for (position, Formula { field, .. }) in self.formulas.iter().enumerate() {
            if self.positions.is_some() && !used.contains(&position) {
                let message = format!("{} is ignored: `{}` has no data", field.name(), field.key());
                field.warn_unless_inherited("unused-key", message);
            }
        }
        let default = equations.graph.constant(self.default);
        Ok(measured
            .iter()
            .map(|&output| self.position(output).map_or(default, |position| nodes[position]))
            .collect())
    }

    fn as_written(&self, measured: &[usize], names: &[&str]) -> String {
        let written = |output: usize| self.field(output).map_or(number(self.default), Field::as_written);
        match &self.positions {
            Some(positions) if !positions.is_empty() => {
                listed(measured.iter().map(|&output| format!("{} for {}", written(output), names[output])))
            }
            _ => written(0),
        }
    }
}

/// The data's names, and the model's that are constant. A free parameter hides a column of its name.
fn scope(
    from_data: Vec<(String, Input)>,
    in_use: &BTreeSet<&str>,
    model: &Model,
    equations: &mut Equations,
) -> Scope {
    let Equations { graph, scope: of_model, .. } = equations;
    let inputs = from_data.into_iter().chain([("observed".to_owned(), OBSERVED)]);
    let mut nodes: BTreeMap<_, _> = inputs.map(|(name, input)| (name, Ok(graph.input(input)))).collect();
    let outputs = BTreeSet::from_iter(model.output_names().unwrap_or_default());
    for (name, node) in of_model.nodes.iter().filter(|(name, _)| !outputs.contains(name.as_str())) {
        // A name that is not in use serves only as a suggestion, and is not worth a walk through the graph.
        if !in_use.contains(name.as_str()) && node.is_ok_and(|node| graph.as_constant(node).is_none()) {
            continue;
        }
        match node.map(|node| graph.inputs_of(&[node])) {
            Ok(inputs) if inputs.iter().any(|input| matches!(input, Input::Parameter(_))) => {
                nodes.remove(name)
            }
            Ok(inputs) if !inputs.is_empty() => None,
            _ => nodes.insert(name.clone(), *node),
        };
    }
    let advice = "a sigma or weight may use `observed`, constants, `t` and data columns";
    Scope { nodes, complete: of_model.complete, advice }
}

fn lower_one(formula: &Formula, scope: &Scope, equations: &mut Equations) -> Checked<Node> {
    let is_barred =
        |name: &&str| !scope.nodes.contains_key(*name) && equations.scope.nodes.contains_key(*name);
    if let Some(name) = formula.names().find(is_barred) {
        let message =
            format!("{} cannot use `{name}`, which belongs to the model being fitted", formula.field.name());
        return Err(formula.error_at(name, message, scope.advice));
    }
    let node = formula.lower(&mut equations.graph, scope)?;
    if equations.graph.inputs_of(&[node]).is_empty() {
        let value = equations.graph.evaluate(node, &|_| f64::NAN);
        if !is_usable(value) {
            let message = format!("{} must be positive, not {value}", formula.field.name());
            return Err(formula.field.error(message, "give a number above zero"));
        }
    }
    Ok(node)
}

pub(crate) fn is_usable(sigma: f64) -> bool {
    sigma > 0.0 && sigma.is_finite()
}

pub(crate) const FLOOR_ADVICE: &str = "sigmas and weights must be positive for every measurement; a floor helps, as in \"max(0.1 * abs(observed), 0.01)\"";
