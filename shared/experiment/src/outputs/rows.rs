//! The columns of a table of results, and its rows with each parameter's value spelled.

use std::io;

use sinodal_method::{Domain, Spelled};
use sinodal_report::{Column, ColumnKind, Entry, ReportError, Row, Rows, parameter_headings};

use crate::detail::RowVisitor;
use crate::work::batch::Halt;

type WriteTable<'a> = &'a dyn Fn(&[Column], Rows) -> Result<(), ReportError>;

pub(crate) struct Layout<'a> {
    /// The experiment's own columns: before the parameters, and after the responses.
    pub(crate) own: [Vec<Column<'a>>; 2],
    pub(crate) parameters: &'a [String],
    pub(crate) domains: Vec<Domain>,
    pub(crate) responses: Vec<&'a str>,
}

impl Layout<'_> {
    pub(crate) fn write(
        self,
        for_each_row: &mut dyn FnMut(RowVisitor) -> Result<(), Halt>,
        write_table: WriteTable,
    ) -> Result<(), ReportError> {
        let Layout { own: [before, after], parameters, domains, responses } = self;
        let others = before.iter().chain(&after).map(|column| column.name).chain(responses.iter().copied());
        let headings = parameter_headings(parameters, others.chain(["index", "status"]));
        let mut columns = vec![Column { name: "index", kind: ColumnKind::Count }];
        columns.extend(before);
        columns.extend(
            headings.iter().zip(&domains).map(|(name, domain)| Column { name, kind: kind_of(domain) }),
        );
        columns.extend(responses.into_iter().map(|name| Column { name, kind: ColumnKind::Number }));
        columns.extend(after);
        columns.push(Column { name: "status", kind: ColumnKind::Text });

        let are_all_real = !domains.iter().any(Domain::is_discrete);
        write_table(&columns, &mut |write| {
            let outcome = for_each_row(&mut |row| {
                let written = if are_all_real {
                    write(row)
                } else {
                    let values =
                        domains.iter().zip(row.parameters).map(|(domain, &value)| entry_of(domain, value));
                    write(Row {
                        before: &Vec::from_iter(row.before.iter().copied().chain(values)),
                        parameters: &[],
                        ..row
                    })
                };
                written.map_err(|error| Halt::Failed(error.to_string()))
            });
            outcome.map_err(io::Error::other)
        })
    }
}

fn kind_of(domain: &Domain) -> ColumnKind {
    match domain {
        Domain::Real | Domain::Numbers { are_whole: false, .. } => ColumnKind::Number,
        Domain::Whole | Domain::Numbers { .. } => ColumnKind::Whole,
        Domain::Boolean => ColumnKind::Switch,
        Domain::Words(_) => ColumnKind::Text,
    }
}

/// A row without a value has NaN.
fn entry_of(domain: &Domain, value: f64) -> Entry<'_> {
    match (domain.spell(value), kind_of(domain)) {
        (Spelled::Whole(value), _) => Entry::Whole(Some(value)),
        (Spelled::Boolean(value), _) => Entry::Switch(Some(value)),
        (Spelled::Word(word), _) => Entry::Text(word),
        (_, ColumnKind::Whole) => Entry::Whole(None),
        (_, ColumnKind::Switch) => Entry::Switch(None),
        (_, ColumnKind::Text) => Entry::Text(""),
        _ => Entry::Number(value),
    }
}
