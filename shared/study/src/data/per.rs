//! `per`: a parameter that has a value of its own for each subject, site or group.

use sinodal_config::wording::quoted;
use sinodal_config::{Checked, Field, Repeated, Reported, check_all};
use sinodal_formats::sheet::Line;

use super::file::DataFile;
use super::grouping::{Grouping, Levels};
use crate::parameters::{Copies, Parameters};

/// For each declared parameter that has `per`.
pub(super) fn read(
    parameters: &Parameters,
    file: &DataFile,
    grouping: Option<&Grouping>,
    lines: &[Line],
    is_measured: &[bool],
    used: &mut Vec<usize>,
) -> Checked<Vec<Option<Copies>>> {
    let mut copies = |field: Field| {
        let columns = file.require_all(field)?;
        let grouping = grouping.ok_or_else(|| report_no_conditions(field))?;
        used.extend(&columns);
        let levels = Levels::read(&file.sheet, &columns, lines, is_measured);
        let (mut of_condition, mut faults) = (vec![None; grouping.labels.len()], Repeated::new(field.notes));
        for (row, (&condition, &level)) in grouping.of_row.iter().zip(&levels.of_row).enumerate() {
            let (Some(condition), Some(level)) = (condition, level) else { continue };
            let first = *of_condition[condition].get_or_insert(level);
            if first != level {
                faults.add(|| {
                    let [first, second, condition] =
                        [&levels.labels[first], &levels.labels[level], &grouping.labels[condition]]
                            .map(|label| quoted(label));
                    let message = format!(
                        "{} needs one value in each condition, and {condition} has both {first} and {second}",
                        field.name()
                    );
                    file.sheet.error(
                        lines[row],
                        columns[0],
                        message,
                        "add this column to `by` under [data], which may be a list",
                    )
                });
            }
        }
        faults.finish()?;
        let of_condition =
            check_all(of_condition.into_iter().zip(&grouping.labels).map(|(level, label)| {
                level.ok_or_else(|| {
                    field.error(
                        format!("this column is empty in the condition {}", quoted(label)),
                        "fill it in",
                    )
                })
            }))?;
        Ok(Copies { labels: levels.labels, of_condition })
    };
    check_all(parameters.free.iter().map(|free| free.per.map(&mut copies).transpose()))
}

pub(crate) fn report_no_conditions(per: Field) -> Reported {
    let message = format!("{} needs conditions, and the study has no `by`", per.name());
    let column = per.members().first().map_or(String::new(), |member| member.as_written());
    per.key_error(message, format!("under [data], name a `file` and write by = {column:?}"))
}
