//! What a sweep or a sensitivity analysis records of each point.

use sinodal_config::wording::{counted, listed};
use sinodal_config::{Checked, Field, Names, borrowed, check_all};
use sinodal_problem::Response;

use crate::equations::is_column;
use crate::model::{Family, Model};
use crate::objective::Goal;
use crate::parameters::RESULT_COLUMNS;
use crate::request::{RESPONSES, Request};
use crate::sections::Sections;
use crate::times;

/// Each is a column of `results.csv`.
const MOST_RESPONSES: usize = 10_000;

enum Chosen {
    Once(Response),
    AtEachTime(usize),
}

pub(crate) fn read<'a>(
    request: Request<'a>,
    model: &Model<'a>,
    sections: &Sections,
) -> Checked<Vec<Response>> {
    let (table, equations) = (request.table, &sections.equations);
    let field = table.get(RESPONSES);
    let times = read_times(request, model, sections)?;
    let has_objective = !matches!(sections.goal?, Goal::None);
    let mut known = Vec::from_iter(has_objective.then_some("objective"));
    let first_output = known.len();
    known.extend(model.output_names()?);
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
        None if has_objective && (times.is_none() || known.len() == 1) => vec![(0, request.kind_field)],
        None => (first_output..).zip(model.output_fields().map(|(_, field)| field)).collect(),
    };
    let responses = check_all(chosen.iter().map(|&(index, place)| {
        let Some(output) = index.checked_sub(first_output) else {
            return Ok(Chosen::Once(Response::Objective));
        };
        let name = known[index];
        if RESULT_COLUMNS.contains(&name) {
            let message = format!("a response cannot be named `{name}`: results.csv has such a column");
            return Err(place.error(message, "rename the output"));
        }
        let reads_column = model.family == Family::Formula
            && equations.graph.inputs_of(&[borrowed(&equations.outputs)?[output]]).iter().any(is_column);
        match &times {
            Some(_) if reads_column || model.family != Family::Formula => Ok(Chosen::AtEachTime(output)),
            _ if reads_column => Err(place.error(
                format!("a response needs one value, but `{name}` has one for each row of the data"),
                "use `objective`, or an output that reads no column",
            )),
            _ => Ok(Chosen::Once(Response::Output(output))),
        }
    }))?;

    let mut text = listed(chosen.iter().map(|(index, _)| known[*index]));
    if let Some((times_field, times)) = &times {
        let timed = responses.iter().filter(|chosen| matches!(chosen, Chosen::AtEachTime(_))).count();
        let count = responses.len() - timed + timed * times.len();
        if count > MOST_RESPONSES {
            let help = format!("keep to {MOST_RESPONSES}, with fewer times or fewer `responses`");
            return Err(times_field.error(format!("this makes {count} responses"), help));
        }
        if timed > 0 {
            text += &format!(", at {}", counted(times.len(), "time"));
        } else {
            times_field.set_aside(field?, "where no response is an output that changes with time");
        }
    }
    table.notes.describe("responses", text);
    let times = times.map_or(Vec::new(), |(_, times)| times);
    let spread = |chosen| match chosen {
        Chosen::Once(response) => vec![response],
        Chosen::AtEachTime(output) => times.iter().map(|&time| Response::OutputAt(output, time)).collect(),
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
