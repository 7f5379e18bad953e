//! The keys of `[data]`, and which of its two origins they choose: a file, or the model itself.

use sinodal_config::keys::{KeySet, OfKind};
use sinodal_config::{Checked, Field, Files, Table, key, keys, later_of};
use sinodal_formats::sheet::{FORMAT_KEYS, Rivals};

use super::file::{self, DataFile};
use super::{rules, synthetic, truth};
use crate::model::Model;
use crate::parameters::Parameters;

key! {
    /// The observations, which are measured (`file`) or synthetic (`truth`).
    pub DATA = "data": Section(KEYS);
}

keys! { pub(crate) KEYS:
    /// A text table, which may be gzipped, a Parquet file, or an xlsx, xls or ods workbook.
    FILE = "file": Path;
    /// A condition on the file's rows. The others are as if they were not there.
    WHERE = "where": Text;
    ..file::KEYS;
    ..truth::TRUTH;
    ..synthetic::KEYS;
    ..truth::NOISE;
    ..FORMAT_KEYS;
}

/// With both, the data are synthetic and are made on the file's rows.
pub(crate) struct Origin<'a> {
    pub(crate) file: Option<DataFile<'a>>,
    /// The section, where the data are synthetic.
    pub(crate) recipe: Option<Table<'a>>,
}

pub(crate) fn open<'a>(
    section: Field<'a>,
    model: &Model,
    parameters: &Parameters,
    files: &mut Files,
) -> Checked<Origin<'a>> {
    let [has_file, has_truth] = [section.peek(FILE), section.peek(truth::TRUTH)].map(|field| field.is_some());
    let of_synthetic = [synthetic::KEYS.names(), vec![truth::TRUTH.name, truth::NOISE.name]].concat();
    let applies = |key: &str| has_file == has_truth || of_synthetic.contains(&key) == has_truth;
    let table = section.table(OfKind { all: KEYS, applies: &applies })?;
    let open_file = |field, files: &mut Files| {
        let outputs = model.output_fields().map(|(name, _)| name);
        let mut file = DataFile::open(field, &table, Rivals::of(outputs.chain(parameters.names())), files)?;
        table.read(WHERE, |rule| rules::select_rows(rule, &mut file, parameters, model.first_time()))?;
        Ok(Some(file))
    };
    if let Some(times) = table.peek(synthetic::TIMES).filter(|times| times.as_written() == synthetic::OF_FILE)
    {
        let file = table.require(FILE, "name the table whose rows the synthetic data are to have")?;
        table.pass_over(synthetic::TIMES);
        table.set_aside(
            synthetic::OUTPUTS,
            Some(times),
            "beside times = \"file\", where the file's columns choose",
        );
        return Ok(Origin { file: open_file(file, files)?, recipe: Some(table) });
    }
    let remedy = "data are either measured (`file`) or synthetic (`truth`): remove one of the two, \
                  or write times = \"file\" for synthetic data on the file's rows";
    match later_of(table.get(FILE)?, table.get(truth::TRUTH)?, remedy)? {
        (Some(file), _) => {
            table.set_aside(synthetic::KEYS, Some(file), "to data from a file");
            table.set_aside(truth::NOISE, Some(file), "to data from a file");
            Ok(Origin { file: open_file(file, files)?, recipe: None })
        }
        // A model without free parameters needs no truth.
        (None, truth) if truth.is_some() || table.peek(synthetic::TIMES).is_some() => {
            let reason = "to synthetic data, unless they have a `file` and times = \"file\"";
            table.set_aside(WHERE, truth, reason);
            table.set_aside(file::ROW_KEYS, truth, reason);
            table.set_aside(file::KEYS, truth, "to synthetic data");
            table.set_aside(FORMAT_KEYS, truth, "to synthetic data");
            Ok(Origin { file: None, recipe: Some(table) })
        }
        (None, _) => Err(table.error(
            "[data] has neither `file` nor `truth`",
            "write file = \"data.csv\", or `truth` and `times` for synthetic data",
        )),
    }
}
