//! Which column of a data file each name of the study stands for.

use std::collections::BTreeSet;

use sinodal_config::wording::{listed, nearest, quoted, suggest};
use sinodal_config::{Checked, Field, Files, Reported, Table, check_all, keys, outcome};
use sinodal_formats::sheet::{Format, Rivals, Sheet};

use crate::equations::Predictors;
use crate::long_form::{self, LongForm};
use crate::model::{Family, Model};
use crate::parameters::Parameters;
use crate::sigma::Sigmas;

keys! { pub(crate) KEYS:
    /// The column of times; without it, the one named `t`, `time` or `date`.
    TIME = "time": Text;
    /// The column for each output, predictor or name in a sigma that is not named like its column.
    COLUMNS = "columns": Named(&Text);
    /// The two columns of a table with a row for each measurement.
    LONG = "long": Section(long_form::KEYS);
}

/// The columns that `simulation.csv` has besides the predictors.
const SIMULATION_COLUMNS: &[&str] = &["output", "observed", "model", "residual"];

pub(crate) struct DataFile<'a> {
    /// The `file` key.
    pub(crate) field: Field<'a>,
    pub(crate) sheet: Sheet<'a>,
    rivals: Rivals,
    /// As `long` states it.
    pub(crate) long: Checked<Option<LongForm>>,
    /// The entries of `columns`.
    mapping: Checked<Vec<(Field<'a>, Checked<usize>)>>,
    /// The column that `time` names.
    stated_time: Checked<Option<usize>>,
}

impl<'a> DataFile<'a> {
    pub(crate) fn open(
        field: Field<'a>,
        table: &Table<'a>,
        rivals: Rivals,
        files: &mut Files,
    ) -> Checked<DataFile<'a>> {
        let sheet = Sheet::open_as(field, Format::read(table)?, files)?;
        let column = |field: Field| sheet.require(field.text()?, &Rivals::default(), field);
        let stated_time = table.read(TIME, column);
        let entries = table.entries(COLUMNS);
        if let (Some(time), Some(t)) = (table.peek(TIME), table.peek(COLUMNS).and_then(|all| all.peek("t"))) {
            t.set_aside(Some(time), "beside `data.time`");
        }
        let mapping =
            entries.map(|entries| entries.into_iter().map(|entry| (entry, column(entry))).collect());
        let long = table.read(LONG, |field| LongForm::stated(field, &sheet));
        Ok(DataFile { field, sheet, long, rivals, mapping, stated_time })
    }

    fn mapping(&self) -> Checked<&[(Field<'a>, Checked<usize>)]> {
        self.mapping.as_deref().map_err(|reported| *reported)
    }

    pub(crate) fn column_for(&self, name: &str) -> Checked<Option<usize>> {
        if name == "t" && self.stated_time?.is_some() {
            return self.stated_time;
        }
        if let Some((_, column)) = self.mapping()?.iter().find(|(entry, _)| entry.key() == name) {
            return column.map(Some);
        }
        if name != "t" {
            return self.sheet.find_like(name, &self.rivals);
        }
        // A column `T` may be a temperature, so it is the last resort.
        let mut found = self.sheet.find("t")?;
        for name in ["time", "date", "t"] {
            found = if found.is_some() { found } else { self.sheet.find_like(name, &self.rivals)? };
        }
        Ok(found)
    }

    /// Every name that might stand for a column, as suggestions.
    pub(crate) fn names(&self) -> Vec<&str> {
        let mapped = self.mapping().unwrap_or_default().iter().map(|(entry, _)| entry.key());
        let has_time = self.stated_time.is_ok_and(|time| time.is_some())
            || self.sheet.headings.iter().any(|heading| heading.eq_ignore_ascii_case("time"));
        self.sheet.other_headings(&[]).into_iter().chain(mapped).chain(has_time.then_some("t")).collect()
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

    /// The columns that a formula model reads: the names that it uses and does not declare.
    pub(crate) fn predictors(&self, model: &Model, parameters: &Parameters) -> Checked<Predictors> {
        let lets = model.lets.iter().map(|named| named.field.key());
        let outputs = model.output_fields().map(|(name, _)| name);
        let declared: BTreeSet<&str> = parameters.names().into_iter().chain(lets).chain(outputs).collect();
        let is_free = |name: &&str| !declared.contains(name);
        let mut names: BTreeSet<&str> =
            model.formulas().flatten().flat_map(|formula| formula.names()).collect();
        let time = self.stated_time?;
        if time.is_some_and(|time| !names.contains(self.sheet.headings[time].as_str())) {
            names.insert("t");
        }
        let found =
            check_all(names.into_iter().filter(is_free).map(|name| Ok((self.column_for(name)?, name))))?;
        let mut used: Vec<_> = found.into_iter().filter_map(|(column, name)| Some((column?, name))).collect();
        used.sort();
        for (column, name) in used.iter().filter(|(_, name)| SIMULATION_COLUMNS.contains(name)) {
            let message = format!("a predictor cannot be named `{name}`: simulation.csv has such a column");
            let help = format!("use another name in the model, and columns = {{ NAME = \"{name}\" }}");
            self.sheet.heading_error(*column, message, &help);
        }
        let used: Vec<String> = used.into_iter().map(|(_, name)| name.to_owned()).collect();
        let others =
            self.names().into_iter().map(str::to_owned).filter(|name| !used.contains(name)).collect();
        Ok(Predictors {
            used,
            others,
            advice: "a name in a formula is a parameter, a `let`, an output or a data column",
        })
    }

    /// Refuses an entry of `columns` whose key nothing uses.
    pub(crate) fn check_mapping(&self, model: &Model, predictors: &[String], sigmas: &Sigmas) -> Checked<()> {
        let outputs = model.output_names()?;
        let mut known: Vec<&str> = predictors.iter().map(String::as_str).chain(sigmas.names()).collect();
        match model.family {
            Family::Formula => model.formulas().try_for_each(outcome)?,
            _ => known.push("t"),
        }
        let checks = self.mapping()?.iter().map(|(entry, _)| {
            let key = entry.key();
            if outputs.contains(&key) || known.contains(&key) {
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

    /// Each measured output with its column, by ascending output. Where `columns` names some outputs,
    /// only those are measured.
    pub(crate) fn measured(&self, outputs: &[&str]) -> Checked<Vec<(usize, usize)>> {
        let mapping = self.mapping()?;
        let entry_of = |name: &str| mapping.iter().find(|(entry, _)| entry.key() == name);
        let is_selective = outputs.iter().any(|name| entry_of(name).is_some());
        let columns = check_all(outputs.iter().map(|name| match entry_of(name) {
            Some((_, column)) => column.map(Some),
            None if is_selective => Ok(None),
            None => self.sheet.find_like(name, &self.rivals),
        }))?;
        let measured: Vec<_> =
            columns.iter().enumerate().filter_map(|(output, column)| Some((output, (*column)?))).collect();

        // Who renames one column may not have meant to drop the others.
        if measured.iter().any(|&(output, column)| self.sheet.headings[column] != outputs[output]) {
            let used: Vec<usize> = mapping.iter().filter_map(|(_, column)| column.ok()).collect();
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
