//! From a workbook, a Parquet file or a compressed file to the text of a table.

use std::io::Read;
use std::sync::Arc;

use flate2::read::MultiGzDecoder;
use sinodal_config::{Bundle, Checked, Field, Files, Source};

use super::rows::Separator;
use super::{Format, columnar, workbook};

const GZIP: &[u8] = b"\x1F\x8B";

/// With the separator, where that is known.
pub(super) fn open(
    field: Field,
    format: &Format,
    files: &mut Files,
) -> Checked<(Arc<Source>, Option<Separator>)> {
    let mut source = files.open_named(field)?;
    if source.content.starts_with(GZIP) {
        source = source.with_content(source.name.clone(), gunzip(&source, field)?.into());
    }
    if workbook::is_one(&source.content) {
        let advice = format.advice("sheet = \"NAME\"", "save the one sheet by itself");
        let (sheet, text) = workbook::read(&source.content, field, format.sheet, &advice)?;
        let source = source.with_content(format!("{}, sheet {sheet}", source.name), text.into());
        return Ok((source, Some(Separator::Mark(b','))));
    }
    if let Some(sheet) = format.sheet {
        sheet.set_aside(Some(field), "to a file that is not a workbook");
    }
    if columnar::is_one(&source.content) {
        let text = columnar::read(&source.content, field)?;
        return Ok((source.with_content(source.name.clone(), text.into()), Some(Separator::Mark(b','))));
    }
    Ok((source, format.separator))
}

fn gunzip(source: &Source, field: Field) -> Checked<Vec<u8>> {
    let (mut content, name) = (Vec::new(), &source.name);
    match MultiGzDecoder::new(&source.content[..])
        .take(Bundle::MOST_BYTES as u64 + 1)
        .read_to_end(&mut content)
    {
        Ok(length) if length <= Bundle::MOST_BYTES => Ok(content),
        Ok(_) => {
            let message = format!("`{name}` unpacks to over {} MiB", Bundle::MOST_BYTES >> 20);
            Err(field.error(message, "keep only the rows and columns that the study needs"))
        }
        Err(cause) => {
            Err(field.error(format!("`{name}` cannot be unpacked: {cause}"), "copy or download it again"))
        }
    }
}
