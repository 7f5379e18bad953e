//! The model's expressions as one graph: names are resolved, and `let`s put in order.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_config::wording::quoted;
use sinodal_config::{Checked, Field, Formula, Scope, Span, borrowed, check_all};
use sinodal_expr::{Graph, Input, Node};
use sinodal_model::{Event, Events};
use sinodal_order::CollectTree;
use sinodal_problem::{StateEquations, SystemKind};

use crate::data::names::DataNames;
use crate::derived::{Summaries, is_summary};
use crate::events::Lowering;
use crate::model::{Family, Model, Named};
use crate::parameters::Parameters;
use crate::simulator::{Coefficient, Timing};

pub(crate) struct Equations {
    pub(crate) graph: Graph,
    pub(crate) scope: Scope,
    initial: Checked<Vec<Node>>,
    update: Checked<Vec<Node>>,
    /// Of a simulator.
    inputs: Checked<Vec<Node>>,
    /// The states, then `[model.outputs]`.
    pub(crate) outputs: Checked<Vec<Node>>,
    pub(crate) derived: Checked<Vec<Node>>,
    events: Checked<Vec<Event>>,
    summaries: Summaries,
    fixed_times: Vec<FixedTime>,
}

/// A time of an event or of a span. It may read a column of the data only if that turns out to be a setting.
pub(crate) struct FixedTime {
    pub(crate) place: Span,
    pub(crate) node: Node,
}

impl Equations {
    /// `constants` has a value for each of the study's constants.
    pub(crate) fn build(
        model: &Model,
        parameters: &Parameters,
        constants: &[Checked<f64>],
        from_data: Checked<&DataNames>,
    ) -> Equations {
        let mut graph = Graph::default();
        let mut nodes = BTreeMap::new();
        if !matches!(model.family, Family::Formula | Family::Simulated(Timing::Timeless)) {
            nodes.insert("t".to_owned(), Ok(graph.input(Input::Time)));
        }
        // The unused ones never reach an expression, but take their turn as suggestions.
        let columns =
            from_data.iter().flat_map(|names| names.used.iter().map(|(name, _)| name).chain(&names.others));
        for (index, name) in columns.enumerate() {
            nodes.insert(name.clone(), Ok(graph.input(Input::Column(index as u32))));
        }
        for (index, free) in parameters.free.iter().enumerate() {
            nodes.insert(free.field.key().to_owned(), Ok(graph.input(Input::Parameter(index as u32))));
        }
        for ((field, _), value) in parameters.constants.iter().zip(constants) {
            nodes.insert(field.key().to_owned(), value.map(|value| graph.constant(value)));
        }
        // An observation may have a parameter's name, as in PEST. Expressions then read the first, and templates the second.
        let mut hidden = BTreeMap::new();
        for (index, (name, _)) in model.state_fields().enumerate() {
            let earlier = nodes.insert(name.to_owned(), Ok(graph.input(Input::State(index as u32))));
            hidden.extend(earlier.map(|node| (name, node)));
        }
        let mut scope = Scope {
            nodes,
            complete: model.complete.and(parameters.complete).and(from_data.map(drop)),
            advice: from_data.map_or("", |names| names.advice),
        };
        let clashes = check_names(model, parameters);
        let (mut summaries, mut fixed_times) = (Summaries::default(), Vec::new());
        let mut lower_definition = |formula: &Formula, graph: &mut Graph, scope: &Scope| {
            summaries.lower((formula, model), graph, scope, &mut fixed_times)
        };
        define_all(model, &clashes, (&mut graph, &mut scope), &mut lower_definition);
        let derived =
            model.complete.and(model.derived.iter().map(|named| scope.nodes[named.field.key()]).collect());

        let initial =
            check_all(model.states.iter().map(|state| lower_initial(&state.initial, &mut graph, &scope)));
        let update = check_all(model.states.iter().map(|state| lower(&state.update, &mut graph, &scope)));
        let outputs = model.complete.and(model.output_fields().map(|(name, _)| scope.nodes[name]).collect());
        let coefficients = model.setup.iter().flat_map(|setup| &setup.inputs);
        let inputs = check_undeclared(model, parameters, from_data).and_then(|()| {
            check_all(
                coefficients
                    .map(|coefficient| lower_coefficient(coefficient, model, &mut graph, &scope, &hidden)),
            )
        });
        let mut row_scope = Scope {
            nodes: if model.events.is_empty() { BTreeMap::new() } else { scope.nodes.clone() },
            ..scope
        };
        let of_rows = (0..).map(Input::Covariate).zip(from_data.iter().flat_map(|names| &names.of_rows));
        row_scope.nodes.extend(of_rows.map(|(input, (name, _))| (name.clone(), Ok(graph.input(input)))));
        let mut lowering = Lowering {
            model,
            graph: &mut graph,
            scope: &scope,
            row_scope: &row_scope,
            fixed_times: &mut fixed_times,
        };
        let events = check_all(model.events.iter().map(|event| lowering.lower(event)));

        let equations = Equations {
            graph,
            scope,
            initial,
            update,
            inputs,
            outputs,
            derived,
            events,
            summaries,
            fixed_times,
        };
        let of_states = model.states.iter().flat_map(|state| [&state.initial, &state.update]);
        let of_events = model.events.iter().flat_map(|event| {
            [event.model_formulas(), event.row_rule().map_or(Vec::new(), |_| event.set.iter().collect())]
                .concat()
        });
        let in_simulation =
            of_states.chain(model.outputs.iter().map(|named| &named.formula)).flatten().chain(of_events);
        let events = equations.refuse_summaries(in_simulation).and(equations.events.clone());
        Equations { events, ..equations }
    }

    /// What a simulation needs cannot wait for its end.
    pub(crate) fn refuse_summaries<'a>(
        &self,
        formulas: impl Iterator<Item = &'a Formula<'a>>,
    ) -> Checked<()> {
        let checks = formulas.filter(|_| self.has_summaries()).map(|formula| {
            let Some(name) = formula.name_reading(&self.graph, &self.scope, is_summary) else {
                return Ok(());
            };
            let message = format!("`{name}` is known only once the whole simulation is over");
            Err(formula.error_at(
                name,
                message,
                "use it under [model.derived], or in `minimize`, `maximize` or `constraints`",
            ))
        });
        check_all(checks).map(drop)
    }

    pub(crate) fn has_summaries(&self) -> bool {
        !self.summaries.list.is_empty()
    }

    /// See [`Summaries::at_end`].
    pub(crate) fn at_end(&mut self, node: Node) -> Node {
        self.summaries.at_end(node, &mut self.graph)
    }

    /// Puts in what each of the data's names turned out to be. The scope keeps them all as columns.
    pub(crate) fn bind(&mut self, model: &Model, bindings: &[(String, Input)]) -> Checked<()> {
        let graph = &mut self.graph;
        let changed = (0..).map(Input::Column).zip(bindings).filter(|(column, (_, input))| column != input);
        let replacements: BTreeMap<Node, Node> =
            changed.map(|(column, (_, input))| (graph.input(column), graph.input(*input))).collect_tree();
        if !replacements.is_empty() {
            let lists =
                [&mut self.initial, &mut self.update, &mut self.inputs, &mut self.outputs, &mut self.derived];
            for nodes in lists.into_iter().flatten() {
                *nodes = graph.substitute(nodes, &replacements);
            }
            let of_events = self.events.iter_mut().flatten().flat_map(Event::nodes_mut);
            let of_summaries =
                self.summaries.list.iter_mut().flat_map(|each| [&mut each.of, &mut each.from, &mut each.to]);
            let of_times = self.fixed_times.iter_mut().map(|time| &mut time.node);
            let (slots, nodes): (Vec<&mut Node>, Vec<Node>) = of_events
                .chain(of_summaries)
                .chain(of_times)
                .map(|slot| {
                    let node = *slot;
                    (slot, node)
                })
                .unzip();
            slots
                .into_iter()
                .zip(graph.substitute(&nodes, &replacements))
                .for_each(|(slot, node)| *slot = node);
        }
        let changing = |node: Node| {
            let read = graph.inputs_of(&[node]);
            bindings.iter().find(|(_, input)| is_column(input) && read.contains(input)).map(|(name, _)| name)
        };
        let coefficients =
            model.setup.iter().flat_map(|setup| &setup.inputs).zip(self.inputs.iter().flatten());
        let coefficients = coefficients.map(|(coefficient, &node)| match coefficient {
            Coefficient::Written(formula) => (Some(&formula.field.item.span), node),
            Coefficient::Undeclared(_, span) => (Some(span), node),
            Coefficient::Named(_) | Coefficient::Default(_) => (None, node),
        });
        let fixed = coefficients.chain(self.fixed_times.iter().map(|time| (Some(&time.place), time.node)));
        let help = "use a column that has one value in each condition of `by`";
        let of_fixed = fixed.filter(|_| !bindings.is_empty()).filter_map(|(place, node)| {
            let message =
                format!("this is fixed before the model runs, and `{}` changes with time", changing(node)?);
            Some(Err::<(), _>(model.table.notes.error(place, message, help)))
        });
        let of_formula = model
            .derived
            .iter()
            .zip(self.derived.iter().flatten())
            .filter(|_| model.family == Family::Formula);
        let of_formula = of_formula.filter_map(|(named, &node)| {
            let message =
                format!("a derived quantity has one value, but `{}` has one for each row", changing(node)?);
            Some(Err(named.field.error(message, "write it with parameters, or make it an output")))
        });
        check_all(of_fixed.chain(of_formula)).map(drop)
    }

    pub(crate) fn kind(&self, model: &Model) -> Checked<SystemKind> {
        if let Some(setup) = &model.setup {
            let (simulator, state_count) = (setup.simulator.clone(), setup.states.len());
            return Ok(SystemKind::Simulated { simulator, state_count, inputs: self.inputs.clone()? });
        }
        let equations = StateEquations {
            start: model.clock?.start,
            initial: self.initial.clone()?,
            update: self.update.clone()?,
            events: Events::new(self.events.clone()?, self.summaries.list.clone()),
        };
        Ok(match model.family {
            Family::Map => SystemKind::Map(equations),
            Family::Ode => SystemKind::Ode(equations, model.solver?),
            _ => SystemKind::Formula,
        })
    }
}

pub(crate) fn is_column(input: &Input) -> bool {
    matches!(input, Input::Column(_))
}

fn lower(formula: &Checked<Formula>, graph: &mut Graph, scope: &Scope) -> Checked<Node> {
    borrowed(formula)?.lower(graph, scope)
}

fn lower_initial(formula: &Checked<Formula>, graph: &mut Graph, scope: &Scope) -> Checked<Node> {
    if let Ok(formula) = formula
        && let Some(name) = formula.name_reading(graph, scope, |input| matches!(input, Input::State(_)))
    {
        let message = format!("an initial value cannot depend on a state, and `{name}` brings one in");
        formula.error_at(name, message, "write it with parameters and constants, as in \"N - I0\"");
    }
    lower(formula, graph, scope)
}

fn check_undeclared(model: &Model, parameters: &Parameters, from_data: Checked<&DataNames>) -> Checked<()> {
    let Some(setup) = &model.setup else { return Ok(()) };
    if !setup.inputs.iter().any(|coefficient| matches!(coefficient, Coefficient::Undeclared(..))) {
        return Ok(());
    }
    let columns = model.complete.and(from_data)?.used.iter().map(|(name, _)| name.as_str());
    let lets = model.lets.iter().map(|named| named.field.key());
    let names: Vec<&str> = parameters.names().into_iter().chain(lets).chain(columns).collect();
    Coefficient::check_known(&setup.inputs, &names, model.table.notes)
}

fn lower_coefficient(
    coefficient: &Coefficient,
    model: &Model,
    graph: &mut Graph,
    scope: &Scope,
    hidden: &BTreeMap<&str, Checked<Node>>,
) -> Checked<Node> {
    match coefficient {
        Coefficient::Default(value) => Ok(graph.constant(*value)),
        Coefficient::Named(name) | Coefficient::Undeclared(name, _) => {
            model.table.notes.names_in_use.borrow_mut().insert(name.clone());
            hidden.get(name.as_str()).copied().unwrap_or(scope.nodes[name])
        }
        Coefficient::Written(formula) => {
            if let Some(name) =
                formula.name_reading(graph, scope, |input| matches!(input, Input::State(_) | Input::Time))
            {
                let message = format!(
                    "{} is fixed before the model runs, so it cannot read `{name}`",
                    formula.field.name()
                );
                return Err(formula.error_at(name, message, "write it with parameters and constants"));
            }
            formula.lower(graph, scope)
        }
    }
}

/// Reports each name that is not usable or is declared twice, and gives the latter.
fn check_names<'a>(model: &'a Model, parameters: &Parameters) -> BTreeMap<&'a str, Checked<Node>> {
    let mut roles: BTreeMap<&str, &str> =
        parameters.fields().map(|field| (field.key(), "a parameter")).collect_tree();
    let states = model.state_fields().map(|(name, field)| (name, field, "a state"));
    let lets = model.lets.iter().map(|named| (named.field.key(), named.field, "a `let`"));
    let outputs = model.outputs.iter().map(|named| (named.field.key(), named.field, "an output"));
    let derived = model.derived.iter().map(|named| (named.field.key(), named.field, "a derived quantity"));
    let inputs = model.inputs.iter().map(|input| (input.field.key(), input.field, "an input"));
    // A template may read a name that no expression could hold.
    let is_read = |field: &Field| field.notes.names_in_use.borrow().contains(field.key());
    parameters.fields().filter(|field| !is_read(field)).for_each(Field::check_declared_name);

    let mut clashes = BTreeMap::new();
    for (name, field, role) in states.chain(lets).chain(outputs).chain(derived).chain(inputs) {
        // A simulator's state may have a name that no expression could hold.
        if name == field.key() {
            field.check_declared_name();
        }
        let earlier = roles.insert(name, role);
        // A state whose name is not its key is a simulator's, and the user may be unable to rename it.
        if let Some(earlier) = earlier.filter(|&earlier| earlier != "a parameter" || name == field.key()) {
            let help = match (earlier, role) {
                ("a state", "an output") => "every state is an output already: remove or rename this one",
                _ => "rename one of them",
            };
            let reported = field.key_error(format!("{} is both {earlier} and {role}", quoted(name)), help);
            clashes.insert(name, Err(reported));
        }
    }
    clashes
}

/// Lowers lets, outputs and derived quantities, each after those it uses. They are taken by name, so that their order in
/// the file changes nothing, and with a stack, so that a long chain cannot overflow the real one.
fn define_all(
    model: &Model,
    clashes: &BTreeMap<&str, Checked<Node>>,
    (graph, scope): (&mut Graph, &mut Scope),
    lower: &mut dyn FnMut(&Formula, &mut Graph, &Scope) -> Checked<Node>,
) {
    let definitions: BTreeMap<&str, &Named> =
        model.definitions().map(|named| (named.field.key(), named)).collect_tree();
    // Until its turn comes a name needs only to be known, as a suggestion for a misspelt one.
    let pending = Ok(graph.constant(0.0));
    scope.nodes.extend(definitions.keys().map(|name| (name.to_string(), pending)));
    scope.nodes.extend(clashes.iter().map(|(name, fault)| (name.to_string(), *fault)));
    let mut settled: BTreeSet<&str> = clashes.keys().copied().collect_tree();
    let mut entered = BTreeSet::new();

    for &first in definitions.keys() {
        // Each with the names of its formula that are yet to be looked at.
        let enter = |name| (name, definitions[name].formula.iter().flat_map(Formula::names));
        let mut path = vec![enter(first)];
        while let Some((name, unseen)) = path.last_mut() {
            let name = *name;
            entered.insert(name);
            let formula = &definitions[name].formula;
            let waiting_for = unseen.find(|used| definitions.contains_key(used) && !settled.contains(used));
            let node = match (formula, waiting_for) {
                _ if settled.contains(name) => scope.nodes[name],
                (Ok(formula), Some(used)) if entered.contains(used) => {
                    formula.field.notes.has_room().and_then(|()| {
                        let circle = path.iter().map(|(name, _)| *name).skip_while(|name| *name != used);
                        let circle = Vec::from_iter(circle).join(" -> ");
                        let message = format!("`{used}` is defined by itself: {circle} -> {used}");
                        Err(formula.error_at(used, message, "write one of them without the others"))
                    })
                }
                (_, Some(used)) => {
                    path.push(enter(used));
                    continue;
                }
                (_, None) => borrowed(formula).and_then(|formula| lower(formula, graph, scope)),
            };
            scope.nodes.insert(name.to_owned(), node);
            settled.insert(name);
            path.pop();
        }
    }
}
