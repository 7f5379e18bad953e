//! Data with a row for each measurement: the output's name in one column, and its value in another.

use std::collections::BTreeMap;

use sinodal_config::wording::{quoted, suggest};
use sinodal_config::{Checked, Field, Repeated, keys};
use sinodal_formats::sheet::{Rivals, Sheet};

keys! { pub(crate) KEYS:
    /// The column that names each row's output.
    NAME = "name": Text;
    /// The column of the measurements.
    VALUE = "value": Text;
}

const NAME_HEADINGS: &[&str] = &["output", "variable", "name", "state", "observable"];
const VALUE_HEADINGS: &[&str] = &["value", "observed", "measurement"];

#[derive(Clone, Copy)]
pub(crate) struct LongForm {
    pub(crate) names: usize,
    pub(crate) values: usize,
}

impl LongForm {
    pub(crate) fn stated(field: Field, sheet: &Sheet) -> Checked<LongForm> {
        let table = field.table(KEYS)?;
        let [names, values] = [NAME, VALUE].map(|key| {
            let field = table.require(key, "write long = { name = \"species\", value = \"count\" }")?;
            sheet.require(field.text()?, &Rivals::default(), field)
        });
        Ok(LongForm { names: names?, values: values? })
    }

    /// By the usual headings.
    pub(crate) fn guessed(sheet: &Sheet) -> Option<LongForm> {
        let first = |usual: &[&str]| {
            usual.iter().find_map(|usual| {
                sheet.headings.iter().position(|heading| heading.eq_ignore_ascii_case(usual))
            })
        };
        first(NAME_HEADINGS).zip(first(VALUE_HEADINGS)).map(|(names, values)| LongForm { names, values })
    }

    /// The file's rows that hold a value, by the output that they name.
    pub(crate) fn rows_by_output(
        self,
        sheet: &Sheet,
        file: Field,
        names: &[&str],
    ) -> Checked<BTreeMap<usize, Vec<usize>>> {
        let (outputs, rivals): (BTreeMap<&str, usize>, _) =
            (names.iter().copied().zip(0..).collect(), Rivals::of(names.iter().copied()));
        let (mut rows, mut unknown) = (BTreeMap::<usize, Vec<usize>>::new(), Repeated::new(file.notes));
        let mut misread = None;
        sheet.for_each_name(self.names, self.values, |row, line, name| {
            if let Some(&output) = outputs.get(name).or_else(|| outputs.get(rivals.meant_by(name)?)) {
                return rows.entry(output).or_default().push(row);
            }
            match rivals.spelt_like(name) {
                // The first release took `h11_1` for `h1_11`.
                [only] => {
                    misread.get_or_insert_with(|| {
                        let message = format!("the model has no output {}", quoted(name));
                        let help =
                            format!("it is not {}: add it to the model, or remove its rows", quoted(only));
                        file.notes.late_error(&sheet.span(line, self.names), message, &help)
                    });
                    rows.entry(outputs[only.as_str()]).or_default().push(row);
                }
                _ => unknown.add(|| {
                    let message = format!("the model has no output {}", quoted(name));
                    sheet.error(line, self.names, message, &suggest(name, names, "outputs"))
                }),
            }
        });
        unknown.finish().and(misread.unwrap_or(Ok(())))?;
        if rows.is_empty() {
            let help = format!("put at least one number under {}", quoted(&sheet.headings[self.values]));
            return Err(file.error(format!("`{}` holds no measurement", sheet.name()), help));
        }
        Ok(rows)
    }
}
