//! `results.parquet`, written a row group at a time.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use crate::results::{Column, ColumnKind, Entry, Rows};

/// Bounds the memory, however many rows and columns there are.
const CELLS_IN_GROUP: usize = 1 << 21;

pub(crate) fn write_results(out: impl Write + Send, columns: &[Column], each_row: Rows) -> io::Result<()> {
    let mut file = open(out, columns)?;
    let mut buffers: Vec<Buffer> = columns.iter().map(|_| Buffer::default()).collect();
    let rows_in_group = (CELLS_IN_GROUP / columns.len()).max(1);
    let mut rows = 0;
    each_row(&mut |row| {
        if rows == rows_in_group {
            write_group(&mut file, columns, &mut buffers)?;
            rows = 0;
        }
        buffers.iter_mut().zip(row.entries()).for_each(|(buffer, entry)| buffer.push(entry));
        rows += 1;
        Ok(())
    })?;
    write_group(&mut file, columns, &mut buffers)?;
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

fn write_group<W: Write + Send>(
    file: &mut SerializedFileWriter<W>,
    columns: &[Column],
    buffers: &mut [Buffer],
) -> Result<(), ParquetError> {
    let mut group = file.next_row_group()?;
    for (column, buffer) in columns.iter().zip(buffers) {
        let mut writer = group.next_column()?.expect("the schema has every column");
        std::mem::take(buffer).write(column.kind, &mut writer)?;
        writer.close()?;
    }
    group.close().map(drop)
}

/// One column of a row group. It fills only the fields of its kind.
#[derive(Default)]
struct Buffer {
    counts: Vec<i64>,
    numbers: Vec<f64>,
    /// 0 for a null, where the CSV file has an empty cell.
    is_present: Vec<i16>,
    texts: Vec<ByteArray>,
    flags: Vec<bool>,
}

impl Buffer {
    fn push(&mut self, entry: Entry) {
        match entry {
            Entry::Count(count) => self.counts.push(count as i64),
            Entry::Number(value) => {
                self.is_present.push(value.is_finite().into());
                self.numbers.extend(value.is_finite().then_some(value));
            }
            Entry::Text(text) => {
                let repeated = self.texts.last().filter(|last| last.data() == text.as_bytes()).cloned();
                self.texts.push(repeated.unwrap_or_else(|| text.into()));
            }
            Entry::Flag(flag) => self.flags.push(flag),
        }
    }

    fn write(self, kind: ColumnKind, writer: &mut SerializedColumnWriter) -> Result<usize, ParquetError> {
        match kind {
            ColumnKind::Count => writer.typed::<Int64Type>().write_batch(&self.counts, None, None),
            ColumnKind::Number => {
                writer.typed::<DoubleType>().write_batch(&self.numbers, Some(&self.is_present), None)
            }
            ColumnKind::Text => writer.typed::<ByteArrayType>().write_batch(&self.texts, None, None),
            ColumnKind::Flag => writer.typed::<BoolType>().write_batch(&self.flags, None, None),
        }
    }
}
