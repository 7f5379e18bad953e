//! `results.parquet`, written a row group at a time.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use crate::results::{Column, ColumnKind, Entry, Rows};

/// Bounds the memory, however many rows and columns there are.
const CELLS_IN_GROUP: usize = 1 << 21;

pub(crate) fn write_results(out: impl Write + Send, columns: &[Column], each_row: Rows) -> io::Result<()> {
    let mut file = open(out, columns)?;
    let mut group =
        Group { numbers: Vec::new(), others: columns.iter().map(|_| Buffer::default()).collect() };
    let rows_in_group = (CELLS_IN_GROUP / columns.len()).max(1);
    let mut rows = 0;
    each_row(&mut |row| {
        if rows == rows_in_group {
            group.write(&mut file, columns)?;
            rows = 0;
        }
        row.entries().enumerate().for_each(|(column, entry)| group.push(column, entry));
        rows += 1;
        Ok(())
    })?;
    group.write(&mut file, columns)?;
    Ok(file.close().map(drop)?)
}

fn open<W: Write + Send>(out: W, columns: &[Column]) -> Result<SerializedFileWriter<W>, ParquetError> {
    let mut properties =
        WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(false);
    let mut fields = Vec::new();
    for &Column { name, kind } in columns {
        let (physical, repetition) = match kind {
            ColumnKind::Count => (Physical::INT64, Repetition::REQUIRED),
            ColumnKind::Number => (Physical::DOUBLE, Repetition::OPTIONAL),
            ColumnKind::Text => (Physical::BYTE_ARRAY, Repetition::REQUIRED),
            ColumnKind::Flag => (Physical::BOOLEAN, Repetition::REQUIRED),
            ColumnKind::Whole => (Physical::INT64, Repetition::OPTIONAL),
            ColumnKind::Switch => (Physical::BOOLEAN, Repetition::OPTIONAL),
        };
        let is_text = kind == ColumnKind::Text;
        if is_text {
            properties = properties.set_column_dictionary_enabled(name.into(), true);
        }
        let field = Type::primitive_type_builder(name, physical).with_repetition(repetition);
        fields.push(Arc::new(field.with_logical_type(is_text.then_some(LogicalType::String)).build()?));
    }
    let schema = Type::group_type_builder("results").with_fields(fields).build()?;
    SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties.build()))
}

/// The rows that are yet to be written.
struct Group {
    /// Of the columns of numbers, row after row. A buffer for each of a thousand would miss the cache at every cell.
    numbers: Vec<f64>,
    /// By column.
    others: Vec<Buffer>,
}

/// It fills only the field of its column's kind.
#[derive(Default)]
struct Buffer {
    counts: Vec<i64>,
    texts: Vec<ByteArray>,
    flags: Vec<bool>,
    /// In a column that may have nulls: 0 for each, and 1 for each value.
    is_present: Vec<i16>,
}

impl Group {
    #[inline]
    fn push(&mut self, column: usize, entry: Entry) {
        match entry {
            Entry::Number(value) => self.numbers.push(value),
            Entry::Count(count) => self.others[column].counts.push(count as i64),
            Entry::Text(text) => {
                let texts = &mut self.others[column].texts;
                let repeated = texts.last().filter(|last| last.data() == text.as_bytes()).cloned();
                texts.push(repeated.unwrap_or_else(|| text.into()));
            }
            Entry::Flag(flag) => self.others[column].flags.push(flag),
            Entry::Whole(value) => {
                self.others[column].is_present.push(value.is_some().into());
                self.others[column].counts.extend(value);
            }
            Entry::Switch(flag) => {
                self.others[column].is_present.push(flag.is_some().into());
                self.others[column].flags.extend(flag);
            }
        }
    }

    /// Leaves it empty.
    fn write<W: Write + Send>(
        &mut self,
        file: &mut SerializedFileWriter<W>,
        columns: &[Column],
    ) -> Result<(), ParquetError> {
        let width = columns.iter().filter(|column| column.kind == ColumnKind::Number).count();
        let (mut group, mut numbers_written) = (file.next_row_group()?, 0);
        for (column, buffer) in columns.iter().zip(&mut self.others) {
            let mut writer = group.next_column()?.expect("the schema has every column");
            let Buffer { counts, texts, flags, is_present } = std::mem::take(buffer);
            match column.kind {
                ColumnKind::Count => writer.typed::<Int64Type>().write_batch(&counts, None, None),
                ColumnKind::Text => writer.typed::<ByteArrayType>().write_batch(&texts, None, None),
                ColumnKind::Flag => writer.typed::<BoolType>().write_batch(&flags, None, None),
                ColumnKind::Whole => {
                    writer.typed::<Int64Type>().write_batch(&counts, Some(&is_present), None)
                }
                ColumnKind::Switch => writer.typed::<BoolType>().write_batch(&flags, Some(&is_present), None),
                ColumnKind::Number => {
                    let mut numbers =
                        Vec::from_iter(self.numbers.chunks(width).map(|row| row[numbers_written]));
                    // 0 for a null, where the CSV file has an empty cell.
                    let is_present = Vec::from_iter(numbers.iter().map(|value| i16::from(value.is_finite())));
                    numbers.retain(|value| value.is_finite());
                    numbers_written += 1;
                    writer.typed::<DoubleType>().write_batch(&numbers, Some(&is_present), None)
                }
            }?;
            writer.close()?;
        }
        self.numbers.clear();
        group.close().map(drop)
    }
}
