//! Which column of a data file each name of the study stands for.

use sinodal_config::keys::shape::{AnyShape, Count, ONE_OR_MORE, Text};
use sinodal_config::tree::Value;
use sinodal_config::wording::{listed, nearest, quoted, suggest};
use sinodal_config::{Checked, Field, Files, Formula, Reported, Table, borrowed, check_all, keys, outcome};
use sinodal_formats::sheet::{Format, Rivals, Sheet};

use super::long_form::{self, LongForm};
use crate::model::{Family, Model};

keys! { pub(crate) KEYS:
    /// The column of times; without it, the one named `t`, `time` or `date`.
    TIME = "time": Either(COLUMN);
    /// The column for each name that is not named like it. An output may list several, as replicates.
    COLUMNS = "columns": Named(&OneOrList(&Either(COLUMN)));
    /// The two columns of a table with a row for each measurement.
    LONG = "long": Section(long_form::KEYS);
    ..ROW_KEYS;
}

keys! { pub(crate) ROW_KEYS:
    /// The column, or columns, for each of whose values the model runs once.
    BY = "by": OneOrList(&Either(COLUMN));
    /// A condition on rows. Their measurements are drawn and scored apart, and are not fitted.
    HOLDOUT = "holdout": Text;
}

/// By its heading, or by its number from 1.
const COLUMN: &[AnyShape] = &[&Text, &Count(ONE_OR_MORE)];

pub(crate) struct DataFile<'a> {
    /// The `file` key.
    pub(crate) field: Field<'a>,
    pub(crate) sheet: Sheet<'a>,
    rivals: Rivals,
    /// As `long` states it.
    pub(crate) long: Checked<Option<LongForm>>,
    /// The entries of `columns`.
    mapping: Checked<Vec<Mapping<'a>>>,
    /// The column that `time` names.
    pub(super) stated_time: Checked<Option<usize>>,
    pub(super) by: Checked<Option<Field<'a>>>,
    pub(super) holdout: Checked<Option<Field<'a>>>,
    /// The columns that `where` reads.
    pub(super) also_used: Vec<usize>,
}

/// An entry of `columns`, with the columns that it names.
type Mapping<'a> = (Field<'a>, Checked<Vec<usize>>);

/// The column that `field` gives by its heading or its number.
fn require(sheet: &Sheet, field: Field) -> Checked<usize> {
    if !matches!(field.item.value, Value::Integer(_)) {
        return sheet.require(field.text()?, &Rivals::default(), field);
    }
    field.whole(1, sheet.headings.len() as u64).map(|number| number as usize - 1)
}

fn require_all(sheet: &Sheet, list: Field) -> Checked<Vec<usize>> {
    let mut columns = Vec::new();
    check_all(list.at_least_one()?.into_iter().map(|member| match require(sheet, member)? {
        column if columns.contains(&column) => {
            Err(member.error("this column is listed twice", "list it once"))
        }
        column => {
            columns.push(column);
            Ok(column)
        }
    }))
}

impl<'a> DataFile<'a> {
    pub(crate) fn open(
        field: Field<'a>,
        table: &Table<'a>,
        rivals: Rivals,
        files: &mut Files,
    ) -> Checked<DataFile<'a>> {
        let mapped = table.peek(COLUMNS).map(Field::peek_entries).unwrap_or_default();
        let named = mapped.into_iter().chain(table.peek(TIME)).chain(table.peek(BY)).flat_map(Field::members);
        let sheet = Sheet::open_for(field, Format::read(table)?.guessing_direction(named), &rivals, files)?;

        let stated_time = table.read(TIME, |field| require(&sheet, field));
        let entries = table.entries(COLUMNS);
        if let (Some(time), Some(t)) = (table.peek(TIME), table.peek(COLUMNS).and_then(|all| all.peek("t"))) {
            t.set_aside(Some(time), "beside `data.time`");
        }
        let mapping = entries
            .map(|entries| entries.into_iter().map(|entry| (entry, require_all(&sheet, entry))).collect());
        let long = table.read(LONG, |field| LongForm::stated(field, &sheet));
        let (by, holdout) = (table.get(BY), table.get(HOLDOUT));
        Ok(DataFile { field, sheet, long, rivals, mapping, stated_time, by, holdout, also_used: Vec::new() })
    }

    pub(super) fn require(&self, field: Field) -> Checked<usize> {
        require(&self.sheet, field)
    }

    pub(super) fn require_all(&self, list: Field) -> Checked<Vec<usize>> {
        require_all(&self.sheet, list)
    }

    /// The keys of `columns`.
    pub(super) fn mapped_names(&self) -> impl Iterator<Item = &str> {
        self.mapping().unwrap_or_default().iter().map(|(entry, _)| entry.key())
    }

    fn mapping(&self) -> Checked<&[Mapping<'a>]> {
        self.mapping.as_deref().map_err(|reported| *reported)
    }

    pub(crate) fn column_for(&self, name: &str) -> Checked<Option<usize>> {
        if name == "t" && self.stated_time?.is_some() {
            return self.stated_time;
        }
        if let Some((entry, columns)) = self.mapping()?.iter().find(|(entry, _)| entry.key() == name) {
            return match borrowed(columns)?[..] {
                [only] => Ok(Some(only)),
                _ => Err(entry.error(
                    format!("an expression reads `{name}` as one column, and this lists several"),
                    "name one column; in a sigma, write `observed` for the measurement",
                )),
            };
        }
        if name == "t" {
            self.sheet.find_time(&self.rivals)
        } else {
            self.sheet.find_like(name, &self.rivals)
        }
    }

    /// Every name that might stand for a column, as suggestions.
    pub(crate) fn names(&self) -> Vec<&str> {
        let has_time = self.stated_time.is_ok_and(|time| time.is_some())
            || self.sheet.headings.iter().any(|heading| heading.eq_ignore_ascii_case("time"));
        self.sheet
            .other_headings(&[])
            .into_iter()
            .chain(self.mapped_names())
            .chain(has_time.then_some("t"))
            .collect()
    }

    /// The column that the study reads as `t`, if it is among `columns`.
    pub(crate) fn time_among(&self, columns: &[usize]) -> Option<usize> {
        self.column_for("t").ok().flatten().filter(|column| columns.contains(column))
    }

    pub(crate) fn time_column(&self) -> Checked<usize> {
        self.column_for("t")?.ok_or_else(|| {
            let headings = self.sheet.other_headings(&[]);
            let likely = nearest("time", &headings).or(headings.first().copied()).unwrap_or_default();
            let help = format!(
                "name it under [data], as in time = {likely:?}; the columns are {}{}",
                listed(headings.iter().map(|heading| quoted(heading))),
                self.sheet.doubt_of_header()
            );
            self.field.error(format!("`{}` has no column `t` or `time`", self.sheet.name()), help)
        })
    }

    /// Refuses an entry of `columns` whose key is neither among the model's `names` nor in a row's `formulas`.
    pub(super) fn check_mapping(&self, model: &Model, names: &[&str], formulas: &[&Formula]) -> Checked<()> {
        let outputs = model.output_names()?;
        model.formulas().try_for_each(outcome)?;
        let compared: Vec<String> =
            formulas.iter().flat_map(|formula| formula.text_comparisons()).map(|each| each.name).collect();
        let of_rows =
            formulas.iter().flat_map(|formula| formula.names()).chain(compared.iter().map(String::as_str));
        let mut known: Vec<&str> = names.iter().copied().chain(of_rows).collect();
        known.extend((model.family != Family::Formula).then_some("t"));
        let checks = self.mapping()?.iter().map(|(entry, columns)| {
            let key = entry.key();
            let is_in_where = columns.iter().flatten().any(|column| self.also_used.contains(column));
            if outputs.contains(&key) || known.contains(&key) || is_in_where {
                return Ok(());
            }
            let help = if self.sheet.headings.iter().any(|heading| heading == key) {
                "write the study's name first: columns = { output = \"column\" }".to_owned()
            } else {
                suggest(key, &outputs, "outputs")
            };
            let message = format!("{} is not an output, and no expression reads it as a column", quoted(key));
            Err(entry.key_error(message, help))
        });
        check_all(checks).map(drop)
    }

    /// Each measured output with each of its columns, by ascending output. Where `columns` names some outputs,
    /// only those are measured.
    pub(crate) fn measured(&self, outputs: &[&str]) -> Checked<Vec<(usize, usize)>> {
        let mapping = self.mapping()?;
        let entry_of = |name: &str| mapping.iter().find(|(entry, _)| entry.key() == name);
        let is_selective = outputs.iter().any(|name| entry_of(name).is_some());
        let columns = check_all(outputs.iter().map(|name| {
            match entry_of(name) {
                Some((entry, Ok(columns))) if matches!(entry.item.value, Value::Text(_)) => {
                    Ok(self.sheet.with_replicates(columns[0]))
                }
                Some((_, columns)) => columns.clone(),
                None if is_selective => Ok(Vec::new()),
                None => self
                    .sheet
                    .find_like(name, &self.rivals)
                    .map(|found| found.map_or(Vec::new(), |column| self.sheet.with_replicates(column))),
            }
        }))?;
        let pairs =
            |(output, columns): (usize, Vec<usize>)| columns.into_iter().map(move |column| (output, column));
        let measured: Vec<_> = columns.into_iter().enumerate().flat_map(pairs).collect();

        // Who renames one column may not have meant to drop the others.
        if is_selective
            && measured.iter().any(|&(output, column)| {
                !["", outputs[output]].contains(&self.sheet.headings[column].as_str())
            })
        {
            let used: Vec<usize> =
                mapping.iter().flat_map(|(_, columns)| columns.iter().flatten().copied()).collect();
            for name in self.sheet.other_headings(&used).into_iter().filter(|name| outputs.contains(name)) {
                if entry_of(name).is_none() {
                    let message =
                        format!("the column `{name}` is not used: `data.columns` leaves that output out");
                    self.field.notes.warn("unused-column", message);
                }
            }
        }
        Ok(measured)
    }

    pub(crate) fn report_nothing_measured(&self, outputs: &[&str]) -> Reported {
        let headings = self.sheet.other_headings(&[]);
        let close = outputs.iter().find_map(|output| Some((*output, nearest(output, &headings)?)));
        // A model's own outputs follow its states, and a column of notes often comes last.
        let likely = self.sheet.last_heading_over_numbers().or(headings.last().copied());
        let (output, heading) = close.or(outputs.last().copied().zip(likely)).unwrap_or_default();
        let help = format!(
            "map them under [data], as in columns = {{ {output} = {heading:?} }}; the outputs are {} and the columns are {}{}",
            listed(outputs.iter().map(|name| quoted(name))),
            listed(headings.iter().map(|name| quoted(name))),
            self.sheet.doubt_of_header(),
        );
        self.field.error(format!("no column of `{}` is named like an output", self.sheet.name()), help)
    }
}
