//! The error model's expressions as nodes: which names they may use, and what each stands for.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_config::{Checked, Formula, Scope, check_all};
use sinodal_expr::{Binary, Graph, Input, Node};
use sinodal_order::CollectTree;
use sinodal_stats::Noise;

use super::by_output::ByOutput;
use super::{Argument, Criterion, ErrorModel, SIGMA, WEIGHTS};

/// What the data supply to an error model.
#[derive(Clone, Default)]
pub(crate) struct NoiseNames {
    /// Each name with its covariate.
    pub(crate) covariates: Vec<(String, Input)>,
    /// The covariate for the model's time and for each of its columns, so that a `let` of them can be used.
    pub(crate) of_model: Vec<(Input, Input)>,
}

#[derive(Clone, Copy)]
pub(crate) struct OutputNoise {
    pub(crate) output: usize,
    pub(crate) noise: Noise,
    /// A weight `w` on a residual's power is the same as dividing its sigma by `w^(1 / norm)`, and becomes that.
    pub(crate) arguments: [Option<Node>; 2],
    pub(crate) weight: Node,
}

impl OutputNoise {
    pub(crate) fn nodes(&self) -> impl Iterator<Item = Node> {
        self.arguments.into_iter().flatten().chain([self.weight])
    }
}

/// What an expression may depend on.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Data,
    /// Also the free parameters and the prediction.
    Fit,
}

impl ErrorModel<'_> {
    /// The noise of each `measured` output. `of_model` are the model's names, of which `outputs` are some.
    pub(crate) fn lower(
        &self,
        measured: Checked<&[usize]>,
        from_data: &NoiseNames,
        outputs: &[&str],
        of_model: &Scope,
        graph: &mut Graph,
    ) -> Checked<Vec<OutputNoise>> {
        let in_use: BTreeSet<&str> = self.formulas().flat_map(Formula::names).collect_tree();
        let mut lower_key = |key: &ByOutput<Formula>, reach, is_weight| {
            if key.entries.is_empty() {
                return Ok(Vec::new());
            }
            let scope = scope(from_data, &in_use, reach, outputs, of_model, graph);
            check_all(key.entries.iter().map(|(_, formula)| {
                self.check_names(formula, &scope, outputs, of_model)?;
                lower_one(formula, &scope, is_weight, graph)
            }))
        };
        let arguments = check_all(Argument::ALL.map(|argument| {
            let may_be_fitted = self.criterion == Criterion::Likelihood && argument != Argument::Trials;
            lower_key(
                &self.arguments[argument as usize],
                if may_be_fitted { Reach::Fit } else { Reach::Data },
                false,
            )
        }));
        let weights = lower_key(&self.weights, Reach::Data, true);
        let (arguments, weights, measured) = (arguments?, weights?, measured?);

        let of_output = |&output: &usize| {
            let written = |argument: Argument| {
                Some(arguments[argument as usize][self.arguments[argument as usize].position(output)?])
            };
            let mut arguments = self.arguments_of(output).map(|argument| written(argument?));
            let weight = self.weights.position(output).map(|position| weights[position]);
            let weight = weight.unwrap_or_else(|| graph.constant(WEIGHTS.default_number()));
            if let Criterion::Residuals { norm } = self.criterion {
                let sigma = arguments[0].unwrap_or_else(|| graph.constant(SIGMA.default_number()));
                let exponent = graph.constant(1.0 / norm);
                let root = graph.binary(Binary::Pow, weight, exponent);
                arguments[0] = Some(graph.binary(Binary::Div, sigma, root));
            }
            OutputNoise { output, noise: self.noise_of(output), arguments, weight }
        };
        Ok(measured.iter().map(of_output).collect())
    }

    /// A sigma that names an output reads its column, though its author may mean the model's value.
    pub(crate) fn warn_of_measured_outputs(&self, from_data: &NoiseNames, outputs: &[&str]) {
        for (field, formula) in &self.arguments[Argument::Sigma as usize].entries {
            let is_column = |name: &str| from_data.covariates.iter().any(|(column, _)| column == name);
            if let Some(name) = formula.names().find(|name| outputs.contains(name) && is_column(name)) {
                let message = format!(
                    "in {}, `{name}` is the measurement and not the model's value; write `observed` to say so, \
                     or `predicted` with a `likelihood`",
                    field.name()
                );
                field.notes.warn("sigma-reads-measurement", message);
            }
        }
    }

    /// Refuses a name that the study knows, but that this key may not use.
    fn check_names(
        &self,
        formula: &Formula,
        scope: &Scope,
        outputs: &[&str],
        of_model: &Scope,
    ) -> Checked<()> {
        let is_of_model = |name: &str| of_model.nodes.contains_key(name) || name == "predicted";
        let Some(name) = formula.names().find(|name| !scope.nodes.contains_key(*name) && is_of_model(name))
        else {
            return Ok(());
        };
        let is_sigma = self.arguments[Argument::Sigma as usize]
            .entries
            .iter()
            .any(|(_, own)| std::ptr::eq(own, formula));
        let help = match (self.criterion, is_sigma, outputs.contains(&name)) {
            (Criterion::Likelihood, true, true) => "write `predicted` for the model's value".to_owned(),
            (Criterion::Residuals { .. }, true, _) => format!(
                "{}; to use free parameters or `predicted` too, add likelihood = \"normal\"",
                scope.advice
            ),
            _ => scope.advice.to_owned(),
        };
        let message =
            format!("{} cannot use `{name}`, which belongs to the model being fitted", formula.field.name());
        Err(formula.error_at(name, message, help))
    }
}

/// The data's names, and those of the model within `reach`. A free parameter hides a column of its name.
fn scope(
    from_data: &NoiseNames,
    in_use: &BTreeSet<&str>,
    reach: Reach,
    outputs: &[&str],
    of_model: &Scope,
    graph: &mut Graph,
) -> Scope {
    let predicted = (reach == Reach::Fit).then(|| ("predicted".to_owned(), Input::Predicted));
    let inputs = predicted.into_iter().chain(from_data.covariates.iter().cloned());
    let inputs = inputs.chain([("observed".to_owned(), Input::Observed)]);
    let mut nodes: BTreeMap<_, _> = inputs.map(|(name, input)| (name, Ok(graph.input(input)))).collect_tree();
    let as_covariates: BTreeMap<Node, Node> = from_data
        .of_model
        .iter()
        .map(|&(own, covariate)| (graph.input(own), graph.input(covariate)))
        .collect_tree();
    let outputs = BTreeSet::from_iter(outputs.iter().copied());
    for (name, node) in of_model.nodes.iter().filter(|(name, _)| !outputs.contains(name.as_str())) {
        let Some(node) = node.ok().filter(|&node| graph.as_constant(node).is_none()) else {
            nodes.insert(name.clone(), *node);
            continue;
        };
        // A name that is not in use serves only as a suggestion, and is not worth a walk through the graph.
        if !in_use.contains(name.as_str()) {
            continue;
        }
        let node = graph.substitute(&[node], &as_covariates)[0];
        let inputs = graph.inputs_of(&[node]);
        let is_fitted = inputs.iter().any(|input| matches!(input, Input::Parameter(_)));
        let is_known = inputs.iter().all(|input| matches!(input, Input::Parameter(_) | Input::Covariate(_)));
        if is_fitted || inputs.is_empty() {
            nodes.remove(name);
        }
        if is_known && (reach == Reach::Fit || !is_fitted) {
            nodes.entry(name.clone()).or_insert(Ok(node));
        }
    }
    let advice = match reach {
        Reach::Data => "a sigma or weight may use `observed`, constants, `t` and data columns",
        Reach::Fit => "a likelihood's keys may use `predicted`, `observed`, parameters, `t` and data columns",
    };
    Scope { nodes, complete: of_model.complete, advice }
}

fn lower_one(formula: &Formula, scope: &Scope, is_weight: bool, graph: &mut Graph) -> Checked<Node> {
    let node = formula.lower(graph, scope)?;
    if graph.inputs_of(&[node]).is_empty() {
        let value = graph.evaluate(node, &|_| f64::NAN);
        if !(value.is_finite() && (value > 0.0 || (is_weight && value == 0.0))) {
            let (expected, help) = match is_weight {
                true => ("0 or more", "give a number that is not negative"),
                false => ("positive", "give a number above zero"),
            };
            return Err(formula
                .field
                .error(format!("{} must be {expected}, not {value}", formula.field.name()), help));
        }
    }
    Ok(node)
}
