//! What a sweep or a sensitivity analysis records of each point.

use sinodal_config::wording::{counted, listed};
use sinodal_config::{Checked, Field, Names, borrowed, check_all};
use sinodal_problem::{At, Condition, Reading, Response, System};

use crate::equations::is_column;
use crate::model::{Family, Model};
use crate::objective::Goal;

use crate::request::{RESPONSES, Request};
use crate::sections::Sections;
use crate::times;

/// Each is a column of `results.csv`.
const MOST_RESPONSES: usize = 10_000;

/// An output is given by its index.
enum Chosen {
    Objective,
    AtEnd(usize),
    AtEachTime(usize),
    Derived(usize),
}

/// A derived quantity's responses must wait until its conditions are whole.
pub(crate) enum Wanted {
    Response(Response),
    Derived(usize),
}

impl Wanted {
    pub(crate) fn settled(self, system: &System, conditions: &[Condition]) -> Vec<Response> {
        match self {
            Wanted::Response(response) => vec![response],
            Wanted::Derived(index) => system.derived[index].responses(&system.graph, conditions),
        }
    }
}

pub(crate) fn read<'a>(request: Request<'a>, model: &Model<'a>, sections: &Sections) -> Checked<Vec<Wanted>> {
    let (table, equations) = (request.table, &sections.equations);
    let field = table.get(RESPONSES);
    let times = read_times(request, model, sections)?;
    let has_objective = !matches!(sections.goal?, Goal::None);
    let mut known = Vec::from_iter(has_objective.then_some("objective"));
    let first_output = known.len();
    known.extend(model.output_names()?);
    let first_derived = known.len();
    known.extend(model.derived.iter().map(|named| named.field.key()));
    let derived = (first_derived..).zip(model.derived.iter().map(|named| named.field));
    let chosen = match field? {
        Some(field) => {
            let wants_objective =
                |member: &Field| member.as_written() == "objective" && !known.contains(&"objective");
            if let Some(member) = field.members().into_iter().find(wants_objective) {
                let help = "add [data], or `minimize` or `maximize` under [objective]";
                return Err(member.error("this study has no objective to report", help));
            }
            Names::new(&known, "response").selected_by(field)?
        }
        None if has_objective && (times.is_none() || first_derived == 1) => {
            [(0, request.kind_field)].into_iter().chain(derived).collect()
        }
        None => (first_output..).zip(model.output_fields().map(|(_, field)| field)).chain(derived).collect(),
    };
    let responses = check_all(chosen.iter().map(|&(index, place)| {
        let Some(output) = index.checked_sub(first_output) else {
            return Ok(Chosen::Objective);
        };
        let name = known[index];
        if ["index", "status", "objective"].contains(&name) {
            let message = format!("a response cannot be named `{name}`: results.csv has such a column");
            return Err(place.error(message, "rename the output"));
        }
        if let Some(derived) = index.checked_sub(first_derived) {
            return Ok(Chosen::Derived(derived));
        }
        let reads_column = model.family == Family::Formula
            && equations.graph.inputs_of(&[borrowed(&equations.outputs)?[output]]).iter().any(is_column);
        match &times {
            Some(_) if reads_column || model.family != Family::Formula => Ok(Chosen::AtEachTime(output)),
            _ if reads_column => Err(place.error(
                format!("a response needs one value, but `{name}` has one for each row of the data"),
                "use `objective`, or an output that reads no column",
            )),
            _ => Ok(Chosen::AtEnd(output)),
        }
    }))?;

    let mut text = listed(chosen.iter().map(|(index, _)| known[*index]));
    let conditions = &borrowed(&sections.observed)?.design.conditions;
    let width = |chosen: &Chosen| match (chosen, &times) {
        (Chosen::Objective, _) => 1,
        (Chosen::AtEachTime(_), Some((_, times))) => conditions.len() * times.len(),
        _ => conditions.len(),
    };
    let count: usize = responses.iter().map(width).sum();
    if let Some(cause) = times.as_ref().map(|(field, _)| *field).or(field?.filter(|_| conditions.len() > 1))
        && count > MOST_RESPONSES
    {
        let help = format!("keep to {MOST_RESPONSES}, with fewer times or fewer `responses`");
        return Err(cause.error(format!("this makes {count} responses"), help));
    }
    if let Some((times_field, times)) = &times {
        if responses.iter().any(|chosen| matches!(chosen, Chosen::AtEachTime(_))) {
            text += &format!(", at {}", counted(times.len(), "time"));
        } else {
            times_field.set_aside(field?, "where no response is an output that changes with time");
        }
    }
    table.notes.describe("responses", text);
    let times = times.map_or(Vec::new(), |(_, times)| times);
    let nodes = borrowed(&equations.outputs)?;
    let spread = |chosen: Chosen| {
        let output = match chosen {
            Chosen::AtEnd(output) | Chosen::AtEachTime(output) => output,
            Chosen::Objective => return vec![Wanted::Response(Response::Objective)],
            Chosen::Derived(index) => return vec![Wanted::Derived(index)],
        };
        let (name, mut responses) = (known[first_output + output], Vec::new());
        for (index, condition) in conditions.iter().enumerate() {
            let series = condition.name.as_ref().map_or(name.to_owned(), |own| own.series(name));
            let mut add = |time, at| {
                responses.push(Wanted::Response(Response::Value {
                    series: series.clone(),
                    time,
                    reading: Reading { node: nodes[output], condition: index, at },
                }))
            };
            match chosen {
                // A formula's rows are then these very times.
                Chosen::AtEachTime(_) if model.family == Family::Formula => {
                    times.iter().enumerate().for_each(|(row, &time)| add(Some(time), At::Row(row)))
                }
                Chosen::AtEachTime(_) => times.iter().for_each(|&time| add(Some(time), At::Time(time))),
                _ => add(None, condition.at_end()),
            }
        }
        responses
    };
    Ok(responses.into_iter().flat_map(spread).collect())
}

fn read_times<'a>(
    request: Request<'a>,
    model: &Model,
    sections: &Sections,
) -> Checked<Option<(Field<'a>, Vec<f64>)>> {
    let Some(field) = request.times()? else { return Ok(None) };
    match sections.goal? {
        Goal::Data(data) if model.family == Family::Formula => {
            field.set_aside(Some(data), "to a formula with [data]");
            return Ok(None);
        }
        Goal::Data(_) => {}
        // These times are then the model's rows too, and any fault in them is already reported.
        _ => sections.has_rows()?,
    }
    Ok(Some((field, times::distinct(&times::read(field, model.clock)?))))
}
