//! A Parquet file, as the text of a CSV file.

use bytes::Bytes;
use chrono::{DateTime, TimeDelta};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use sinodal_config::wording::quoted;
use sinodal_config::{Bundle, Checked, Field};

use super::damage::guarded;
use super::numerals;

const MAGIC: &[u8] = b"PAR1";
const ROWS_AT_ONCE: usize = 4096;
/// Stands in a column that no study can use, so that using it is an error and not a gap.
const UNREADABLE: &str = "(not a single value)";

pub(super) fn is_one(bytes: &[u8]) -> bool {
    // No table of text has a zero byte, though its first heading may be a parameter called PAR1.
    bytes.starts_with(MAGIC) && bytes.iter().take(4096).any(|&byte| byte == 0)
}

/// `file` is the key that names it.
pub(super) fn read(bytes: &[u8], file: Field) -> Checked<Vec<u8>> {
    guarded(|| to_csv(Bytes::copy_from_slice(bytes)).map_err(|error| error.to_string())).map_err(|cause| {
        let message = format!("{} cannot be read as Parquet: {cause}", quoted(&file.as_written()));
        file.error(message, "save it again, compressed by snappy or zstd, or as CSV")
    })
}

fn to_csv(bytes: Bytes) -> Result<Vec<u8>> {
    let file = SerializedFileReader::new(bytes)?;
    let columns = file.metadata().file_metadata().schema_descr().columns();
    let mut writer = csv::Writer::from_writer(Vec::new());
    let headings = columns.iter().map(|column| column.path().string());
    writer.write_record(headings).expect("memory takes every byte");
    for index in 0..file.num_row_groups() {
        let group = file.get_row_group(index)?;
        let mut readers =
            (0..columns.len()).map(|column| group.get_column_reader(column)).collect::<Result<Vec<_>>>()?;
        let mut left = usize::try_from(group.metadata().num_rows())?;
        while left > 0 && !columns.is_empty() {
            let count = left.min(ROWS_AT_ONCE);
            let cells = readers.iter_mut().zip(columns).map(|(reader, column)| cells(reader, column, count));
            let cells = cells.collect::<Result<Vec<_>>>()?;
            for row in 0..count {
                writer
                    .write_record(cells.iter().map(|column| &column[row]))
                    .expect("rows of one width go to memory");
            }
            if writer.get_ref().len() > Bundle::MOST_BYTES {
                return Err(ParquetError::General(format!(
                    "its table is over {} MiB",
                    Bundle::MOST_BYTES >> 20
                )));
            }
            left -= count;
        }
    }
    Ok(writer.into_inner().expect("memory takes every byte"))
}

/// The next `count` cells of a column.
fn cells(reader: &mut ColumnReader, column: &ColumnDescriptor, count: usize) -> Result<Vec<String>> {
    let bytes = |bytes: &[u8]| match (column.converted_type(), std::str::from_utf8(bytes)) {
        (ConvertedType::DECIMAL, _) if (1..=16).contains(&bytes.len()) => {
            let sign = -i128::from(bytes[0] >> 7);
            whole(bytes.iter().fold(sign, |number, &byte| number << 8 | i128::from(byte)), column)
        }
        (ConvertedType::UTF8 | ConvertedType::ENUM, Ok(text)) => text.replace(['\r', '\n'], " "),
        _ => UNREADABLE.to_owned(),
    };
    let is_unsigned = matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
    match reader {
        _ if column.max_rep_level() > 0 => Ok(vec![UNREADABLE.to_owned(); count]),
        ColumnReader::BoolColumnReader(reader) => {
            texts(reader, column, count, |&flag| u8::from(flag).to_string())
        }
        ColumnReader::Int32ColumnReader(reader) => texts(reader, column, count, |&number| {
            whole(if is_unsigned { number.cast_unsigned().into() } else { number.into() }, column)
        }),
        ColumnReader::Int64ColumnReader(reader) => texts(reader, column, count, |&number| {
            whole(if is_unsigned { number.cast_unsigned().into() } else { number.into() }, column)
        }),
        ColumnReader::Int96ColumnReader(reader) => {
            texts(reader, column, count, |stamp| moment(Some(TimeDelta::microseconds(stamp.to_micros()))))
        }
        ColumnReader::FloatColumnReader(reader) => texts(reader, column, count, numerals::written),
        ColumnReader::DoubleColumnReader(reader) => texts(reader, column, count, numerals::written),
        ColumnReader::ByteArrayColumnReader(reader) => {
            texts(reader, column, count, |value| bytes(value.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            texts(reader, column, count, |value| bytes(value.data()))
        }
    }
}

fn texts<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    column: &ColumnDescriptor,
    count: usize,
    text: impl Fn(&T::T) -> String,
) -> Result<Vec<String>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    if reader.read_records(count, Some(&mut levels), None, &mut values)?.0 < count {
        return Err(ParquetError::General(format!("the column {} ends early", quoted(column.name()))));
    }
    let mut values = values.iter();
    let is_null = |row: usize| levels.get(row).is_some_and(|&level| level < column.max_def_level());
    Ok((0..count)
        .map(|row| if is_null(row) { String::new() } else { values.next().map(&text).unwrap_or_default() })
        .collect())
}

/// Dates, times and decimals are stored as whole numbers.
fn whole(number: i128, column: &ColumnDescriptor) -> String {
    let span = |unit: &TimeUnit| match (unit, i64::try_from(number).ok()?) {
        (TimeUnit::MILLIS, count) => TimeDelta::try_milliseconds(count),
        (TimeUnit::MICROS, count) => Some(TimeDelta::microseconds(count)),
        (TimeUnit::NANOS, count) => Some(TimeDelta::nanoseconds(count)),
    };
    let time_of_day = |span| moment(span).split_once(' ').map_or(UNREADABLE, |(_, time)| time).to_owned();
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(stamp)), _) => moment(span(&stamp.unit)),
        (Some(LogicalType::Time(time)), _) => time_of_day(span(&time.unit)),
        (_, ConvertedType::TIMESTAMP_MILLIS) => moment(span(&TimeUnit::MILLIS)),
        (_, ConvertedType::TIMESTAMP_MICROS) => moment(span(&TimeUnit::MICROS)),
        (_, ConvertedType::TIME_MILLIS) => time_of_day(span(&TimeUnit::MILLIS)),
        (_, ConvertedType::TIME_MICROS) => time_of_day(span(&TimeUnit::MICROS)),
        (_, ConvertedType::DATE) => moment(i64::try_from(number).ok().and_then(TimeDelta::try_days)),
        (_, ConvertedType::DECIMAL) => format!("{number}e{}", -i64::from(column.type_scale())),
        _ => number.to_string(),
    }
}

fn moment(since_1970: Option<TimeDelta>) -> String {
    let moment = since_1970.and_then(|span| DateTime::UNIX_EPOCH.naive_utc().checked_add_signed(span));
    moment.map_or(UNREADABLE.to_owned(), |moment| moment.to_string())
}
