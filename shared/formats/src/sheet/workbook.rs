//! One sheet of an xlsx, xls or ods workbook, as the text of a CSV file with the same row numbers.

use std::io::Cursor;

use calamine::{Data, Ods, Reader, Sheet, SheetType, SheetVisible, Xls, Xlsx};
use sinodal_config::wording::{counted, listed, quoted};
use sinodal_config::{Checked, Field};

use super::damage::guarded;

/// With the blank ones between them.
const MOST_CELLS: usize = 50_000_000;
const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";
const MILLISECONDS_PER_DAY: f64 = 86_400_000.0;

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Xls(Box<Xls<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
}

#[derive(Default)]
struct Grid {
    rows: Vec<Vec<String>>,
    width: usize,
    /// The formulas that were saved without a value.
    uncomputed: usize,
}

pub(super) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The sheet's name and text. `file` is the key that names the workbook.
pub(super) fn read(
    bytes: &[u8],
    file: Field,
    chosen: Option<Field>,
    advice: &str,
) -> Checked<(String, Vec<u8>)> {
    let refuse = |cause: String| {
        file.error(
            format!("{} cannot be read as a workbook: {cause}", quoted(&file.as_written())),
            "save it as xlsx or CSV",
        )
    };
    let mut workbook = guarded(|| Workbook::open(bytes)).map_err(refuse)?;
    let sheets = workbook.sheets().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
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
        let grid = guarded(|| workbook.cells(name)).map_err(refuse)?;
        if !grid.rows.is_empty() && filled.replace((name, grid)).is_some() {
            let message =
                format!("the workbook has several sheets: {}", listed(names.iter().map(|name| quoted(name))));
            return Err(file.error(message, advice));
        }
    }
    let Some((name, grid)) = filled else { return Ok(Default::default()) };
    if grid.uncomputed > 0 {
        let message = format!(
            "the sheet {} has {} with no saved value, each read as a gap; open it in a spreadsheet, and save it again",
            quoted(name),
            counted(grid.uncomputed, "formula")
        );
        file.notes.warn("uncomputed-formula", message);
    }
    Ok((name.clone(), to_csv(grid)))
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8]) -> Result<Workbook<'a>, String> {
        let reader = || Cursor::new(bytes);
        if bytes.starts_with(COMPOUND_FILE) {
            return Xls::new(reader())
                .map(|book| Workbook::Xls(Box::new(book)))
                .map_err(|error| error.to_string());
        }
        Xlsx::new(reader()).map(|book| Workbook::Xlsx(Box::new(book))).or_else(|error| {
            Ods::new(reader()).map(|book| Workbook::Ods(Box::new(book))).map_err(|_| error.to_string())
        })
    }

    fn sheets(&self) -> &[Sheet] {
        match self {
            Workbook::Xlsx(book) => book.sheets_metadata(),
            Workbook::Xls(book) => book.sheets_metadata(),
            Workbook::Ods(book) => book.sheets_metadata(),
        }
    }

    fn cells(&mut self, name: &str) -> Result<Grid, String> {
        let mut grid = Grid::default();
        let range = match self {
            // Streamed, since one stray cell can make a sheet's range vast.
            Workbook::Xlsx(book) => {
                let mut reader = book.worksheet_cells_reader(name).map_err(|error| error.to_string())?;
                while let Some(cell) = reader.next_cell_with_formula().map_err(|error| error.to_string())? {
                    let value = Data::from(cell.value);
                    grid.uncomputed += usize::from(cell.formula.is_some() && value == Data::Empty);
                    grid.put(cell.pos.0 as usize, cell.pos.1 as usize, &value)?;
                }
                return Ok(grid);
            }
            Workbook::Xls(book) => book.worksheet_range(name).map_err(|error| error.to_string())?,
            Workbook::Ods(book) => book.worksheet_range(name).map_err(|error| error.to_string())?,
        };
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            grid.put(top as usize + row, left as usize + column, value)?;
        }
        Ok(grid)
    }
}

impl Grid {
    fn put(&mut self, row: usize, column: usize, value: &Data) -> Result<(), String> {
        let text = text_of(value);
        if text.is_empty() {
            return Ok(());
        }
        self.width = self.width.max(column + 1);
        let height = self.rows.len().max(row + 1);
        if self.width.saturating_mul(height) > MOST_CELLS {
            return Err(format!("a sheet spans over {MOST_CELLS} cells"));
        }
        self.rows.resize(height, Vec::new());
        let cells = &mut self.rows[row];
        cells.resize(cells.len().max(column + 1), String::new());
        cells[column] = text;
        Ok(())
    }
}

fn text_of(value: &Data) -> String {
    match value {
        Data::Int(number) => number.to_string(),
        Data::Float(number) => super::numerals::written(number),
        Data::String(text) | Data::DateTimeIso(text) => text.clone(),
        // As `PT01H15M00S`.
        Data::DurationIso(text) => match text.strip_prefix("PT").and_then(|rest| rest.strip_suffix('S')) {
            Some(clock) if clock.contains('H') && clock.contains('M') => clock.replace(['H', 'M'], ":"),
            _ => text.clone(),
        },
        Data::Bool(flag) => flag.to_string(),
        Data::DateTime(moment) if moment.is_datetime() && (1.0..3e6).contains(&moment.as_f64()) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        Data::DateTime(span) if (0.0..3e6).contains(&span.as_f64()) => {
            let all = (span.as_f64() * MILLISECONDS_PER_DAY).round() as u64;
            format!("{}:{:02}:{:02}.{:03}", all / 3_600_000, all / 60_000 % 60, all / 1000 % 60, all % 1000)
        }
        // No column reads such text.
        Data::DateTime(span) => format!("{} days", span.as_f64()),
        Data::Error(error) => error.to_string(),
        Data::Empty => String::new(),
    }
}

fn to_csv(grid: Grid) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for mut row in grid.rows {
        row.resize(grid.width, String::new());
        writer
            .write_record(row.iter().map(|cell| cell.replace(['\r', '\n'], " ")))
            .expect("rows of one width go to memory");
    }
    writer.into_inner().expect("memory takes every byte")
}
