//! Rasters from text: an ESRI ASCII grid, or rows of comma-separated numbers.

use std::ops::Range;

use crate::Grid;

const HEADER_KEYS: [&str; 8] =
    ["ncols", "nrows", "cellsize", "xllcorner", "xllcenter", "yllcorner", "yllcenter", "nodata_value"];
/// What the format takes for no data where the header does not say.
const USUAL_NO_DATA: f64 = -9999.0;
const LONGEST_QUOTED: usize = 30;

#[derive(Debug)]
pub struct Raster {
    /// Without a header, it has cells of size 1 and its south-west corner at the origin.
    pub grid: Grid,
    pub has_header: bool,
    /// Finite, or NaN for no data.
    pub values: Vec<f64>,
    /// Where each value stands in the text.
    pub places: Vec<Range<usize>>,
}

#[derive(Debug)]
pub struct RasterError {
    pub place: Range<usize>,
    pub message: String,
    pub help: &'static str,
}

/// A stretch of the text, without the space around it.
#[derive(Clone, Copy)]
struct Word<'a> {
    text: &'a str,
    start: usize,
}

impl<'a> Word<'a> {
    fn split(self, is_separator: fn(char) -> bool) -> impl Iterator<Item = Word<'a>> {
        let mut next = self.start;
        self.text.split(is_separator).map(move |part| {
            let start = next + part.len() - part.trim_start().len();
            // Every separator is one byte long.
            next += part.len() + 1;
            Word { text: part.trim(), start }
        })
    }

    fn lines(self) -> impl Iterator<Item = Word<'a>> {
        self.split(|mark| matches!(mark, '\n' | '\r')).filter(|line| !line.text.is_empty())
    }

    fn words(self) -> impl Iterator<Item = Word<'a>> {
        self.split(|mark| mark.is_ascii_whitespace()).filter(|word| !word.text.is_empty())
    }

    fn place(self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    fn quoted(self) -> String {
        let shown = self.text.chars().take(LONGEST_QUOTED).filter(|mark| !mark.is_control());
        format!("`{}`", shown.collect::<String>())
    }

    fn error(self, message: impl Into<String>, help: &'static str) -> RasterError {
        RasterError { place: self.place(), message: message.into(), help }
    }

    fn header_key(self) -> Option<usize> {
        HEADER_KEYS.iter().position(|key| key.eq_ignore_ascii_case(self.text))
    }

    fn value(self, help: &'static str) -> Result<f64, RasterError> {
        if ["", "NA", "NaN"].iter().any(|gap| gap.eq_ignore_ascii_case(self.text)) {
            return Ok(f64::NAN);
        }
        let number = self.text.parse().ok().filter(|value: &f64| value.is_finite());
        number.ok_or_else(|| self.error(format!("{} is not a finite number", self.quoted()), help))
    }
}

impl Raster {
    pub fn parse(text: &str) -> Result<Raster, RasterError> {
        let whole = Word { text, start: 0 };
        match whole.words().next() {
            None => Err(whole.error("the raster is empty", "write an ESRI ASCII grid, or rows of CSV")),
            Some(first) if first.header_key().is_some() => parse_esri(whole, first),
            Some(_) => parse_csv(whole),
        }
    }
}

fn parse_csv(whole: Word) -> Result<Raster, RasterError> {
    let help = "a CSV raster has no header: only numbers between commas, blank for no data; \
                an ESRI ASCII grid begins with `ncols`";
    let (mut values, mut places, mut columns) = (Vec::new(), Vec::new(), 0);
    for line in whole.lines() {
        let before = values.len();
        for word in line.split(|mark| mark == ',') {
            values.push(word.value(help)?);
            places.push(word.place());
        }
        let found = values.len() - before;
        if before == 0 {
            columns = found;
        } else if found != columns {
            let message = format!("this row is {found} wide, and the first is {columns}");
            return Err(line.error(message, "give every row the same number of cells"));
        }
    }
    let grid = Grid { columns, rows: values.len() / columns.max(1), cell_size: 1.0, west: 0.0, south: 0.0 };
    if values.is_empty() {
        return Err(whole.error("the raster is empty", help));
    }
    Ok(Raster { grid, has_header: false, values, places })
}

fn parse_esri(whole: Word, first: Word) -> Result<Raster, RasterError> {
    let is_heading = |line: &Word| {
        line.text.starts_with(char::is_alphabetic)
            && line.words().next().is_some_and(|word| word.value("").is_err())
    };
    let (grid, no_data) = parse_header(whole.lines().take_while(is_heading), first)?;
    let body: Vec<Word> = whole.lines().skip_while(is_heading).collect();
    let words: Vec<Word> = body.iter().flat_map(|line| line.words()).collect();
    let read = |word: &Word| {
        let value = word.value("write numbers with a decimal point, and spaces between them")?;
        Ok(if value == no_data { f64::NAN } else { value })
    };
    let values = words.iter().map(read).collect::<Result<Vec<f64>, _>>()?;
    // The format lets rows wrap. Where they do not, a row of another width is a slip, whatever the total.
    let Grid { columns, rows, .. } = grid;
    let help = "give each cell a value, or mend `ncols` and `nrows`";
    if body.len() == rows
        && let Some(line) = body.iter().find(|line| line.words().count() != columns)
    {
        return Err(
            line.error(format!("this row is {} wide, and `ncols` is {columns}", line.words().count()), help)
        );
    }
    if columns != rows && body.len() == columns && body.iter().all(|line| line.words().count() == rows) {
        let message = format!(
            "the header says {columns} columns and {rows} rows, and the values have {rows} and {columns}"
        );
        return Err(first.error(message, "swap `ncols` and `nrows`"));
    }
    if values.len() != grid.cells() {
        let message =
            format!("{columns} columns and {rows} rows need {} values, not {}", grid.cells(), values.len());
        return Err(words.get(grid.cells()).or(words.last()).unwrap_or(&first).error(message, help));
    }
    Ok(Raster { grid, has_header: true, values, places: words.iter().map(|word| word.place()).collect() })
}

/// The grid, and the value that stands for no data.
fn parse_header<'a>(lines: impl Iterator<Item = Word<'a>>, first: Word) -> Result<(Grid, f64), RasterError> {
    let help = "a header has ncols, nrows, xllcorner, yllcorner, cellsize and optionally NODATA_value, \
                each on a line with its number; cells are square";
    let mut entries: [Option<(Word, f64)>; HEADER_KEYS.len()] = Default::default();
    for line in lines {
        let words: Vec<Word> = line.words().collect();
        let (Some(key), &[name, value]) = (words[0].header_key(), &words[..]) else {
            return Err(line.error(format!("{} is not a line of a header", line.quoted()), help));
        };
        if entries[key].replace((value, value.value(help)?)).is_some() {
            return Err(name.error(format!("the header gives {} twice", name.quoted()), "remove one"));
        }
    }
    let [columns, rows, size, x_corner, x_centre, y_corner, y_centre, no_data] = entries;
    let require = |entry: Option<(Word, f64)>, key: &str, expected: &str, holds: fn(f64) -> bool| match entry
    {
        None => Err(first.error(format!("the header has no `{key}`"), help)),
        Some((_, value)) if holds(value) => Ok(value),
        Some((word, _)) => {
            Err(word.error(format!("`{key}` must be {expected}, not {}", word.quoted()), help))
        }
    };
    let count = |entry, key| {
        require(entry, key, "a positive whole number", |count| {
            count.fract() == 0.0 && (1.0..=1e9).contains(&count)
        })
    };
    let (columns, rows) = (count(columns, "ncols")? as usize, count(rows, "nrows")? as usize);
    let cell_size = require(size, "cellsize", "positive", |size| size > 0.0)?;
    let edge = |corner: Option<(Word, f64)>, centre: Option<(Word, f64)>, key| match (corner, centre) {
        (Some(_), Some((word, _))) => {
            Err(word.error("the header gives both a corner and a centre", "remove one"))
        }
        (None, Some(_)) => Ok(require(centre, key, "a number", f64::is_finite)? - cell_size / 2.0),
        _ => require(corner, key, "a number", f64::is_finite),
    };
    let (west, south) = (edge(x_corner, x_centre, "xllcorner")?, edge(y_corner, y_centre, "yllcorner")?);
    Ok((Grid { columns, rows, cell_size, west, south }, no_data.map_or(USUAL_NO_DATA, |(_, value)| value)))
}
