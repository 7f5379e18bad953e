//! One sheet of an xlsx workbook, as the text of a CSV file with the same row numbers.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use sinodal_config::wording::{listed, quoted};
use sinodal_config::{Checked, Field};

/// With the blank ones between them.
const MOST_CELLS: usize = 50_000_000;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;
type Grid = Vec<Vec<String>>;

/// The sheet's name and text. `file` is the key that names the workbook.
pub(super) fn read(
    bytes: &[u8],
    file: Field,
    chosen: Option<Field>,
    advice: &str,
) -> Checked<(String, Vec<u8>)> {
    let refuse = |cause: String| {
        file.error(
            format!("{} cannot be read as an xlsx workbook: {cause}", quoted(&file.as_written())),
            "save it as xlsx or CSV",
        )
    };
    let mut workbook: Workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| refuse(error.to_string()))?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let shown = sheets.filter(|sheet| chosen.is_some() || sheet.visible == SheetVisible::Visible);
    let mut names: Vec<String> = shown.map(|sheet| sheet.name.clone()).collect();
    if let Some(chosen) = chosen {
        let name = chosen.text()?;
        if !names.iter().any(|known| known == name) {
            return Err(chosen.unknown_choice(name, &names.iter().map(String::as_str).collect::<Vec<_>>()));
        }
        names = vec![name.to_owned()];
    }
    let mut filled = None;
    for name in &names {
        let grid = cells(&mut workbook, name).map_err(|error| refuse(error.to_string()))?;
        let grid = grid.ok_or_else(|| refuse(format!("{} spans over {MOST_CELLS} cells", quoted(name))))?;
        if !grid.is_empty() && filled.replace((name, grid)).is_some() {
            let message =
                format!("the workbook has several sheets: {}", listed(names.iter().map(|name| quoted(name))));
            return Err(file.error(message, advice));
        }
    }
    Ok(filled.map(|(name, grid)| (name.clone(), to_csv(grid))).unwrap_or_default())
}

/// `None` past the limit. Cells are streamed, since one stray cell can make a sheet's range vast.
fn cells(workbook: &mut Workbook, name: &str) -> Result<Option<Grid>, XlsxError> {
    let mut reader = workbook.worksheet_cells_reader(name)?;
    let (mut grid, mut width) = (Grid::new(), 0);
    while let Some(cell) = reader.next_cell()? {
        let text = text_of(cell.get_value());
        if text.is_empty() {
            continue;
        }
        let (row, column) = (cell.get_position().0 as usize, cell.get_position().1 as usize);
        width = width.max(column + 1);
        if width.saturating_mul(grid.len().max(row + 1)) > MOST_CELLS {
            return Ok(None);
        }
        grid.resize(grid.len().max(row + 1), Vec::new());
        let cells = &mut grid[row];
        cells.resize(cells.len().max(column + 1), String::new());
        cells[column] = text;
    }
    Ok(Some(grid))
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        // A fourth decimal keeps 1.234 from reading as grouped thousands.
        DataRef::Float(number) => match format!("{number:?}") {
            text if text.len() > 4 && text.as_bytes()[text.len() - 4] == b'.' && !text.contains('e') => {
                text + "0"
            }
            text => text,
        },
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::DateTime(moment) if moment.is_datetime() && (1.0..3e6).contains(&moment.as_f64()) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        // Its unit is not ours to guess, so it is left as text that no column reads.
        DataRef::DateTime(span) => format!("{} days", span.as_f64()),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn to_csv(grid: Grid) -> Vec<u8> {
    let width = grid.iter().map(Vec::len).max().unwrap_or(0);
    let mut writer = csv::Writer::from_writer(Vec::new());
    for mut row in grid {
        row.resize(width, String::new());
        writer
            .write_record(row.iter().map(|cell| cell.replace(['\r', '\n'], " ")))
            .expect("rows of one width go to memory");
    }
    writer.into_inner().expect("memory takes every byte")
}
