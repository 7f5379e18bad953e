//! `[model.derived]`: one number for each evaluation and condition, perhaps from the whole course of the states.

use std::collections::BTreeMap;

use sinodal_config::wording::number;
use sinodal_config::{Checked, Formula, Scope, Span, Table, check_all, key};
use sinodal_expr::{Graph, Input, Node, OverTime, Unary};
use sinodal_model::{Summary, SummaryKind};
use sinodal_problem::{Condition, Derived, System, SystemKind};

use crate::equations::FixedTime;
use crate::model::{Family, Model, Named};
use crate::times::Clock;

key! {
    /// Named numbers that follow from the parameters or from a whole simulation, such as a peak.
    pub DERIVED = "derived": Ordered(&Expression);
}

pub(crate) fn read<'a>(model: &Table<'a>) -> Checked<Vec<Named<'a>>> {
    Ok(model
        .entries(DERIVED)?
        .into_iter()
        .map(|field| Named { field, formula: field.formula_over_time() })
        .collect())
}

pub(crate) fn is_summary(input: &Input) -> bool {
    matches!(input, Input::Summary(_))
}

/// What the functions over time have come to. Each is the `Input::Summary` of its index.
#[derive(Default)]
pub(crate) struct Summaries {
    pub(crate) list: Vec<Summary>,
    /// Whether any names its own times, which may be past a condition's end.
    has_own_times: bool,
}

impl Summaries {
    pub(crate) fn lower(
        &mut self,
        (formula, model): (&Formula, &Model),
        graph: &mut Graph,
        scope: &Scope,
        fixed_times: &mut Vec<FixedTime>,
    ) -> Checked<Node> {
        let mut faults = Vec::new();
        let node = formula.lower_over_time(graph, scope, &mut |graph, function, arguments, span| {
            let place = formula.field.span_inside(span);
            fixed_times.extend(arguments[1..].iter().map(|&node| FixedTime { place: place.clone(), node }));
            self.call(function, arguments, (&place, model), graph).unwrap_or_else(|reported| {
                faults.push(Err::<(), _>(reported));
                graph.constant(f64::NAN)
            })
        });
        check_all(faults).and(node)
    }

    fn call(
        &mut self,
        function: OverTime,
        arguments: &[Node],
        (place, model): (&Span, &Model),
        graph: &mut Graph,
    ) -> Checked<Node> {
        let refuse = |message: &str, help: &str| Err(model.table.notes.error(Some(place), message, help));
        if !matches!(model.family, Family::Ode | Family::Map) {
            let help = "use a model of kind `ode` or `map`, or compute it in the model itself";
            return refuse("only an ODE or a map has a course in time that this could follow", help);
        }
        if graph.inputs_of(arguments).iter().any(is_summary) {
            return refuse(
                "one function over time cannot be inside another",
                "combine their results instead",
            );
        }
        if graph.inputs_of(&arguments[1..]).iter().any(|input| matches!(input, Input::State(_) | Input::Time))
        {
            let message = "its times are fixed before the model runs, so they cannot read a state or `t`";
            return refuse(message, "write them with parameters and constants");
        }
        let (clock, mut times) = (model.clock?, arguments[1..].to_vec());
        for time in &mut times {
            match graph.as_constant(*time).map(|time| (time, clock.admit(time))) {
                Some((time, _)) if !time.is_finite() => {
                    return refuse(&format!("{} is no time", number(time)), "give a finite one");
                }
                Some((_, Err((message, help)))) => return refuse(&message, help),
                Some((_, Ok(admitted))) => *time = graph.constant(admitted),
                None => {}
            }
        }
        self.has_own_times |= !times.is_empty();
        let (from, to) = match times[..] {
            [from, to]
                if graph
                    .as_constant(from)
                    .zip(graph.as_constant(to))
                    .is_some_and(|(from, to)| from >= to) =>
            {
                return refuse("this span is empty", "write the earlier time first");
            }
            [from, to] => (from, to),
            [time] => (time, time),
            _ => (graph.constant(clock.start), graph.input(Input::End)),
        };
        let (kind, of) = match function {
            OverTime::Peak => (SummaryKind::Peak, arguments[0]),
            OverTime::Lowest => (SummaryKind::Peak, graph.unary(Unary::Neg, arguments[0])),
            OverTime::PeakTime => (SummaryKind::PeakTime, arguments[0]),
            OverTime::Integral => (SummaryKind::Integral, arguments[0]),
            OverTime::ValueAt => (SummaryKind::Value, arguments[0]),
            OverTime::FirstTime => (SummaryKind::FirstTime, arguments[0]),
        };
        let node = self.add(Summary { kind, of, from, to }, graph);
        Ok(if function == OverTime::Lowest { graph.unary(Unary::Neg, node) } else { node })
    }

    fn add(&mut self, summary: Summary, graph: &mut Graph) -> Node {
        let index = self.list.iter().position(|known| *known == summary).unwrap_or_else(|| {
            self.list.push(summary);
            self.list.len() - 1
        });
        graph.input(Input::Summary(index as u32))
    }

    /// `node` is read at a condition's horizon. This makes what changes with time in it keep its value at the end.
    pub(crate) fn at_end(&mut self, node: Node, graph: &mut Graph) -> Node {
        let moving = graph
            .inputs_of(&[node])
            .into_iter()
            .filter(|input| matches!(input, Input::State(_) | Input::Time | Input::Column(_)));
        let mut kept = BTreeMap::new();
        for input in Vec::from_iter(moving.filter(|_| self.has_own_times)) {
            let (of, end) = (graph.input(input), graph.input(Input::End));
            kept.insert(of, self.add(Summary { kind: SummaryKind::Value, of, from: end, to: end }, graph));
        }
        if kept.is_empty() { node } else { graph.substitute(&[node], &kept)[0] }
    }
}

/// Each by its name.
pub(crate) fn named(model: &Model, nodes: Vec<Node>) -> Vec<Derived> {
    model
        .derived
        .iter()
        .zip(nodes)
        .map(|(named, value)| Derived { name: named.field.key().to_owned(), value })
        .collect()
}

/// Gives the summaries each condition's end, and each condition the horizon that their fixed times call for.
pub(crate) fn settle_spans(system: &mut System, conditions: &mut [Condition], clock: Clock) {
    let System { graph, kind: SystemKind::Ode(equations, _) | SystemKind::Map(equations), .. } = system
    else {
        return;
    };
    let summaries = &mut equations.events.summaries;
    if summaries.is_empty() {
        return;
    }
    let end_of = |condition: &Condition| condition.end.map_or(clock.start, |end| end.max(clock.start));
    let end = if conditions.iter().all(|condition| condition.end == conditions[0].end) {
        graph.constant(end_of(&conditions[0]))
    } else {
        conditions.iter_mut().for_each(|condition| condition.settings.push(end_of(condition)));
        graph.input(Input::Setting(conditions[0].settings.len() as u32 - 1))
    };
    let settled = BTreeMap::from([(graph.input(Input::End), end)]);
    for summary in summaries.iter_mut() {
        [summary.from, summary.to] =
            [summary.from, summary.to].map(|time| graph.substitute(&[time], &settled)[0]);
    }
    for condition in conditions {
        let setting =
            |input| if let Input::Setting(at) = input { condition.settings[at as usize] } else { f64::NAN };
        let ends = summaries.iter().map(|summary| graph.evaluate(summary.to, &setting));
        let reachable = ends.filter(|time| time.is_finite()).filter_map(|time| clock.admit(time).ok());
        condition.horizon = reachable.reduce(f64::max).filter(|&last| Some(last) > condition.end);
    }
}
