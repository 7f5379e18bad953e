use crate::{Grid, Raster};

const HEADER: &str = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 30\n";

fn shown(raster: &Raster) -> String {
    format!("{:?}", raster.values)
}

#[test]
fn an_esri_grid_is_placed_on_the_map_with_its_first_row_to_the_north() {
    let text = "NCOLS 3\r\nNROWS\t2\r\nXLLCENTER 115\r\nYLLCENTER 215\r\nCELLSIZE 30\r\nNODATA_value -1\r\nnan 2 3 4\r\n-1 6.5\r\n\r\n";
    let wrapped = Raster::parse(&text.replace("6.5", "\n6.5")).unwrap();
    assert_eq!(wrapped.grid, Grid { columns: 3, rows: 2, cell_size: 30.0, west: 100.0, south: 200.0 });
    assert_eq!(shown(&wrapped), "[NaN, 2.0, 3.0, 4.0, NaN, 6.5]");
    let grid = wrapped.grid;
    assert_eq!([grid.centre(0), grid.centre(5)], [[115.0, 245.0], [175.0, 215.0]]);
    let cells = [(100.0, 260.0), (130.0, 229.0), (190.0, 200.0), (99.0, 210.0), (110.0, 261.0)];
    assert_eq!(cells.map(|(x, y)| grid.cell_at(x, y)), [Some(0), Some(4), Some(5), None, None]);
}

#[test]
fn csv_has_gaps_and_knows_where_each_value_stands() {
    let text = "1, ,3\r\nNA,\u{a0}5e1 ,\n";
    let raster = Raster::parse(text).unwrap();
    assert_eq!((raster.grid.columns, raster.grid.rows, raster.has_header), (3, 2, false));
    assert_eq!(shown(&raster), "[1.0, NaN, 3.0, NaN, 50.0, NaN]");
    assert_eq!(&text[raster.places[4].clone()], "5e1");
}

#[test]
fn a_bad_raster_is_refused_with_the_cause_and_the_place() {
    let with = |from: &str, to: &str| format!("{HEADER}1 2 3\n4 5 6\n").replace(from, to);
    for (text, cause, place) in [
        (" \n".to_owned(), "is empty", " \n"),
        ("1,2\n3\n".to_owned(), "this row is 1 wide, and the first is 2", "3"),
        ("x,y\n1,2\n".to_owned(), "`x` is not a finite number", "x"),
        ("1;2\n".to_owned(), "`1;2` is not a finite number", "1;2"),
        (with("5 6", "inf 6"), "`inf` is not a finite number", "inf"),
        (with("5 6", "5,5 6"), "`5,5` is not a finite number", "5,5"),
        (with("3\n4", "\n3 4"), "this row is 2 wide, and `ncols` is 3", "1 2"),
        (with("4 5 6\n", ""), "need 6 values, not 3", "3"),
        (with("6\n", "6\n7 8 9"), "need 6 values, not 9", "7"),
        (with("ncols 3\nnrows 2", "ncols 2\nnrows 3"), "the values have 3 and 2", "ncols"),
        (with("cellsize 30\n", ""), "no `cellsize`", "ncols"),
        (with("cellsize 30", "cellsize 0"), "`cellsize` must be positive", "0"),
        (with("cellsize 30", "dx 30\ndy 20"), "`dx 30` is not a line of a header", "dx 30"),
        (with("nrows 2", "nrows 2.5"), "a positive whole number", "2.5"),
        (with("nrows 2", "nrows 2\nNROWS 2"), "twice", "NROWS"),
        (with("nrows 2", "nrows 2\nxllcenter 7"), "both a corner and a centre", "7"),
    ] {
        let error = Raster::parse(&text).unwrap_err();
        assert!(error.message.contains(cause), "{text}: {}", error.message);
        assert_eq!(&text[error.place], place);
    }
}
