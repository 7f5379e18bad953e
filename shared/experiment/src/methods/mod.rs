//! `[methods.NAME]`: each method's own options, which the method itself judges.

mod schema;

use std::collections::BTreeMap;

use sinodal_config::tree::Value;
use sinodal_config::wording::{quoted, suggest};
use sinodal_config::{Checked, Field, Reported, Table, check_all, key};
use sinodal_method::{METHOD_NAMES, Method, OptionError, OptionValue};

key! {
    /// The options of each method.
    pub(crate) METHODS = "methods": Foreign(schema::methods);
}

/// A telling part of what books and other tools call a method, our name for it, and whether ours is the same one.
const OTHER_NAMES: &[(&str, &str, bool)] = &[
    ("levenberg", "lm", true),
    ("marquardt", "lm", true),
    ("leastsq", "lm", true),
    ("trust", "lm", true),
    ("trf", "lm", false),
    ("dogleg", "lm", false),
    ("covariancematrix", "cma-es", true),
    ("genetic", "ga", true),
    ("evolutionstrateg", "es", true),
    ("evolutionarystrateg", "es", true),
    ("annealing", "anneal", true),
    ("quasinewton", "bfgs", true),
    ("lbfgs", "bfgs", false),
    ("steepest", "gradient", true),
    ("gradientdescent", "gradient", true),
    ("conjugate", "bfgs", false),
    ("differentialevolution", "cma-es", false),
    ("swarm", "cma-es", false),
    ("pso", "cma-es", false),
    ("nelder", "cma-es", false),
    ("simplex", "cma-es", false),
    ("powell", "cma-es", false),
    ("basinhop", "auto", false),
    ("multistart", "auto", false),
    ("sqp", "augmented-lagrangian", false),
];

pub(crate) struct Methods<'a> {
    tables: Vec<Field<'a>>,
    /// Every method that is built, by name.
    configured: BTreeMap<&'static str, Checked<Method>>,
}

pub(crate) fn read<'a>(root: &Table<'a>) -> Methods<'a> {
    let mut tables = root.entries(METHODS).unwrap_or_default();
    tables.retain(|table| {
        let Some((message, help)) = refusal(table.key()) else { return table.entries().is_ok() };
        table.key_error(message, help);
        false
    });
    let options: BTreeMap<&str, Vec<(String, OptionValue)>> = (tables.iter())
        .map(|table| {
            let read = |entry: Field| Some((entry.key().to_owned(), option_value(entry).ok()?));
            (table.key(), table.peek_entries().into_iter().filter_map(read).collect())
        })
        .collect();
    let options_of = |name: &str| options.get(name).cloned().unwrap_or_default();
    let configured = METHOD_NAMES.iter().filter_map(|&name| {
        let table = tables.iter().copied().find(|table| table.key() == name);
        let method = Method::configure(name, &options_of)?.map_err(|errors| {
            let reports: Vec<Reported> =
                errors.into_iter().map(|error| report(error, name, table, root)).collect();
            reports
                .first()
                .copied()
                .unwrap_or_else(|| root.error(format!("`{name}` cannot be set up"), "check its options"))
        });
        Some((name, method))
    });
    Methods { configured: configured.collect(), tables }
}

/// Why `name` is not a method, and the help.
fn refusal(name: &str) -> Option<(String, String)> {
    if METHOD_NAMES.contains(&name) {
        return None;
    }
    let letters: String = name.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    let help = match OTHER_NAMES.iter().find(|(part, ..)| letters.contains(part)) {
        Some((_, method, true)) => format!("did you mean `{method}`?"),
        Some((_, method, false)) => format!("Sinodal does not have that method; the nearest is `{method}`"),
        None => suggest(name, METHOD_NAMES, "methods"),
    };
    Some((format!("unknown method {}", quoted(name)), help))
}

fn option_value(field: Field) -> Checked<OptionValue> {
    Ok(match &field.item.value {
        Value::Boolean(value) => OptionValue::Boolean(*value),
        Value::Integer(value) => OptionValue::Integer(*value),
        Value::Number(_) => OptionValue::Number(field.number()?),
        Value::Text(text) => OptionValue::Text(text.clone()),
        Value::List(_) => OptionValue::List(check_all(field.members().into_iter().map(option_value))?),
        Value::Date(_) | Value::Table(_) => {
            return Err(field.wrong_type("a number, text, true, false or a list", "see the method's options"));
        }
    })
}

fn report(error: OptionError, method: &str, table: Option<Field>, root: &Table) -> Reported {
    let (OptionError::UnknownKey { key, .. }
    | OptionError::UnknownChoice { key, .. }
    | OptionError::BadValue { key, .. }) = &error;
    let entry = table.and_then(|table| table.peek(key));
    match (error, entry) {
        (OptionError::UnknownKey { known, .. }, Some(entry)) => {
            let help = suggest(entry.key(), &known, &format!("options of `{method}`"));
            entry.key_error(format!("unknown key {}", entry.name()), help)
        }
        (OptionError::UnknownChoice { choices, .. }, Some(entry)) => {
            entry.unknown_choice(&entry.as_written(), &choices)
        }
        (OptionError::BadValue { message, help, .. }, Some(entry)) => entry.error(message, help),
        // An option left at its default can clash with one that is given.
        (OptionError::BadValue { message, help, .. }, None) => {
            root.notes.error(table.map(|table| &table.item.key_span), message, help)
        }
        (OptionError::UnknownKey { key, .. } | OptionError::UnknownChoice { key, .. }, None) => {
            root.error(format!("`methods.{method}.{key}` is not valid"), "remove it")
        }
    }
}

impl Methods<'_> {
    pub(crate) fn named(&self, name: &'static str) -> Checked<Method> {
        self.configured[name].clone()
    }

    pub(crate) fn named_by(&self, field: Field) -> Checked<Method> {
        let name = field.text()?;
        match refusal(name) {
            Some((message, help)) => Err(field.error(message, help)),
            None => self.configured[name].clone(),
        }
    }

    /// Warns of each table that none of the methods in `pipeline` reads.
    pub(crate) fn warn_of_unused(&self, pipeline: &[Method]) {
        let is_used = |name: &str| pipeline.iter().any(|method| method.reads_options_of(name));
        for table in self.tables.iter().filter(|table| !is_used(table.key())) {
            let message =
                format!("{} is ignored: this experiment does not run `{}`", table.name(), table.key());
            table.warn_unless_inherited("unused-key", message);
        }
    }
}
