//! The names that a model uses and does not declare, and where each comes from.

use std::collections::BTreeSet;

use sinodal_config::wording::quoted;
use sinodal_config::{Checked, Formula, check_all};
use sinodal_order::{CollectTree, Order};

use super::file::DataFile;
use crate::model::{Family, Model};
use crate::parameters::Parameters;

/// Name number `i` is `Input::Column(i)` in the equations, until the data show that it is a setting.
pub(crate) struct DataNames {
    /// A file's come in the order of their columns.
    pub(crate) used: Vec<(String, Source)>,
    /// Those that only events at rows read, each with its column. Name number `i` is their `Input::Covariate(i)`.
    pub(crate) of_rows: Vec<(String, usize)>,
    /// The other columns, as suggestions for a misspelt name.
    pub(crate) others: Vec<String>,
    pub(crate) advice: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    /// The times at which a formula without a data file is evaluated.
    Times,
    Column(usize),
    /// The file of this entry of `[model.inputs]`.
    OwnFile(usize),
}

impl Source {
    pub(crate) fn column(&self) -> Option<usize> {
        if let Source::Column(column) = self { Some(*column) } else { None }
    }
}

impl DataNames {
    /// `has_times` says whether a formula is given any.
    pub(crate) fn without_file(model: &Model, has_times: bool, advice: &'static str) -> Checked<DataNames> {
        let has_times = has_times && model.family == Family::Formula;
        let mut used = Vec::from_iter(has_times.then(|| ("t".to_owned(), Source::Times)));
        used.extend(check_all(model.inputs.iter().enumerate().map(|(index, input)| {
            if !input.has_own_file() {
                let message = format!(
                    "the input `{}` has no `file`, and the study has no data file",
                    input.field.key()
                );
                return Err(input
                    .field
                    .key_error(message, "name its table, as in { file = \"logger.csv\", column = \"T\" }"));
            }
            Ok((input.field.key().to_owned(), Source::OwnFile(index)))
        }))?);
        check_all(model.events.iter().filter_map(|event| event.row_rule()).map(|rule| {
            let help = "add a `file` under [data], or give the event its times with `at`";
            Err::<(), _>(rule.field.key_error("this event is at rows, and the study has no data file", help))
        }))?;
        Ok(DataNames { used, of_rows: Vec::new(), others: Vec::new(), advice })
    }

    /// `of_noise` are the names in the error model.
    pub(crate) fn in_file(
        file: &DataFile,
        model: &Model,
        parameters: &Parameters,
        of_noise: &[&str],
    ) -> Checked<DataNames> {
        let lets = model.lets.iter().chain(&model.derived).map(|named| named.field.key());
        let outputs = model.output_fields().map(|(name, _)| name);
        let mut declared: BTreeSet<&str> =
            parameters.names().into_iter().chain(lets).chain(outputs).collect_tree();
        let mut names: BTreeSet<&str> = model
            .formulas()
            .flatten()
            .chain(model.events.iter().flat_map(|event| event.model_formulas()))
            .flat_map(Formula::names)
            .chain(model.names_for_simulator())
            .collect_tree();
        if model.family == Family::Formula {
            let is_named = |time: usize| names.contains(file.sheet.headings[time].as_str());
            let follows_time =
                model.inputs.iter().any(|input| input.has_own_file() || input.between.is_some());
            if follows_time {
                file.time_column()?;
            }
            if follows_time || file.stated_time?.is_some_and(|time| !is_named(time)) {
                names.insert("t");
            }
        } else {
            declared.extend(["t", "pi", "π"]);
        }
        if model.is_sent_data() {
            names.extend(file.mapped_names().filter(|name| !of_noise.contains(name)));
        }
        names.extend(model.inputs.iter().map(|input| input.field.key()));

        let source =
            |name: &str| match model.inputs.iter().enumerate().find(|(_, input)| input.field.key() == name) {
                Some((index, input)) if input.has_own_file() => Ok(Some(Source::OwnFile(index))),
                Some((_, input)) => Ok(Some(Source::Column(match input.column {
                    Some(column) => file.require(column)?,
                    None => file.column_for(name)?.ok_or_else(|| {
                        let help =
                            format!("give the input a `column` or a `file`; {}", file.sheet.suggest(name));
                        input.field.key_error(
                            format!("`{}` has no column {}", file.sheet.name(), quoted(name)),
                            help,
                        )
                    })?,
                }))),
                None => Ok(file.column_for(name)?.map(Source::Column)),
            };
        let reads_time = names.contains(&"t") && !declared.contains(&"t");
        let at_rows = model.events.iter().filter(|event| event.row_rule().is_some());
        let own = BTreeSet::from_iter(at_rows.flat_map(|event| &event.set).flat_map(Formula::names));
        let own = own.into_iter().filter(|name| !declared.contains(name) && !names.contains(name));
        let of_rows =
            check_all(own.map(|name| Ok(file.column_for(name)?.map(|column| (name.to_owned(), column)))))?;
        let undeclared = names.into_iter().filter(|name| !declared.contains(name));
        let mut found: Vec<_> =
            check_all(undeclared.map(|name| Ok(source(name)?.map(|source| (source, name)))))?
                .into_iter()
                .flatten()
                .collect();
        found.order();
        for (source, name) in
            found.iter().filter(|(_, name)| ["pi", "π"].contains(name) && !file.names().contains(name))
        {
            if let (Some(column), None) = (source.column(), model.input_named(name)) {
                let heading = quoted(&file.sheet.headings[column]);
                let message = format!(
                    "`{name}` is read from the column {heading}, and is not 3.14159; for the number, rename the column"
                );
                file.field.notes.warn("column-hides-pi", message);
            }
        }
        let is_other = |name: &&str| !declared.contains(name) && found.iter().all(|(_, used)| used != name);
        let advice = if reads_time && found.iter().all(|(_, name)| *name != "t") {
            "name the column of times under [data], as in time = \"Year\""
        } else {
            "a name in the model is a parameter, a `let`, an output or a data column"
        };
        Ok(DataNames {
            others: file.names().into_iter().filter(is_other).map(str::to_owned).collect(),
            used: found.into_iter().map(|(source, name)| (name.to_owned(), source)).collect(),
            of_rows: of_rows.into_iter().flatten().collect(),
            advice,
        })
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = usize> {
        self.used.iter().filter_map(|(_, source)| source.column())
    }
}
