//! One table, saved in the ways that people and programs save it.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::{Case, formula, ode};

/// The `x` and `y` that the study reads.
#[track_caller]
pub(super) fn points(case: &Case) -> Vec<(f64, f64)> {
    let rows = case.simulation().rows;
    rows.iter().filter_map(|row| Some((row.coordinates[0], row.observed?))).collect()
}

pub(super) fn timed() -> Case {
    formula().edit("a * x", "a * t")
}

const POINTS: [(f64, f64); 3] = [(1.0, 4.5), (2.0, -0.25), (3.0, 1234.5)];

#[test]
fn separators_titles_comments_and_index_columns() {
    for text in [
        "x;y\n1;4,5\n2;-0,25\n3;1234,5\n",
        "x;y\n1;4,5\n2;\u{2212}0,25\n3;1.234,5\n",
        "sep=;\nx;y;\n1;4,5;\n2;-2,5E-1;\n3;1 234,5;\n",
        "x\ty\n1\t4.5\n2\t-2.5D-1\n3\t1,234.5\n",
        "x|y\r1|4.5\r2|-.25\r3|1234.5\r",
        "x,y\n1,\"4,5\"\n2,\"-0,25\"\n3,\"1234,5\"\n",
        "  x        y\n  1      4.5\n  2    -0.25\n  9       NA\n  3   1234.5  \n",
        "X (m)   Y [kg / m]\n1   4,5\n2   -0,25\n3   1234,5\n",
        "X (m)   Y [kg / m]\r1   4,5\r2   -0,25\r3   1234,5\r",
        "x,y\nNA,NA\n1,4.5\n2,-0.25\n3,1234.5\n",
        "Heights, by plot\nMeasured,2020\n\nx,y\n1,4.5\n,\n# a \"note\n2,-0.25\n#N/A,#N/A\n3,1234.5\n\u{1A}",
        "Heights,,\n,,\nx,y,note\n1,4.5,a\n2,-0.25,\n3,1234.5,b c\n",
        ",,\n,x,y\n,1,4.5\n,2,-0.25\n,3,1234.5\n",
        "# made by savetxt\n# x y\n1.0e+00 4.5e+00\n2.0e+00 -2.5e-01\n3.0e+00 1.2345e+03\n",
        ",x,y\n0,1,4.5\n1,2,-0.25\n2,3,1234.5\n",
        "\"\",\"x\",\"y\"\n\"1\",1,4.5\n\"2\",2,-0.25\n\"3\",3,1234.5\n",
        "\"x\" \"y\"\n\"1\" 1 4.5\n\"2\" 2 -0.25\n\"3\" 3 1234.5\n",
        "   x       y\n0  1    4.50\n1  2   -0.25\n2  3  1234.50\n",
        "x,y\n1,4.5,\n2,-0.25,\n3,1234.5,\n",
        " X , Ý \n1,4.5\n2,-0.25\n3,1234.5",
    ] {
        assert_eq!(points(&formula().data(text)), POINTS, "{text}");
    }
}

#[test]
fn encodings_of_data_and_of_studies() {
    let text = "año,y\r\n1,4.5\r\n2,-0.25\r\n3,1234.5\r\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{FEFF}{text}");
    let case = formula().edit("a * x", "a * año");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        text.chars().map(|letter| letter as u8).collect(),
    ] {
        assert_eq!(points(&case.clone().data(bytes)), POINTS);
    }
    let study = super::FORMULA.replace("a * x", "β * x").replace("\na =", "\nβ =").replace('\n', "\r\n");
    let case = formula().file("study.toml", utf16(&format!("\u{FEFF}{study}"), u16::to_le_bytes));
    assert_eq!(case.study().parameters[0].name, "β");
    assert_eq!(case.objective(), formula().objective());
}

#[test]
fn an_ambiguous_number_names_the_key_that_settles_it() {
    for (text, cell, [point, comma]) in
        [("x,y\n1,\"1,234\"\n", "\"1,234\"", [1234.0, 1.234]), ("x;y\n1;1.234\n", "1.234", [1.234, 1234.0])]
    {
        let case = formula().data(text);
        case.is_refused(cell, &["data.csv:2:3:", "decimal = \",\""]);
        assert_eq!(points(&case.clone().under("data", "decimal = '.'")), [(1.0, point)]);
        assert_eq!(points(&case.under("data", "decimal = ','")), [(1.0, comma)]);
    }
    formula().data("x;y\n1;1,5\n2;2,5\n3;3.5\n").is_refused("3.5", &["decimal mark"]);
    // Read as row names, the first cells would shift both columns.
    assert_eq!(formula().data("x,y\n1,4,5\n2,7,5\n").errors().len(), 2);
}

#[test]
fn dates_are_times() {
    let days = |case: Case| points(&case).into_iter().map(|(time, _)| time).collect::<Vec<_>>();
    for dates in [
        ["2020-02-28", "2020-03-01"],
        ["28/02/2020", "01/03/2020"],
        ["2/28/20", "3/1/20"],
        ["28.02.2020", "01.03.2020"],
        ["28 Feb 2020", "1 March 2020"],
        ["2020-02-28 06:00", "2020-03-01T08:00:00+02:00"],
    ] {
        assert_eq!(
            days(timed().data(format!("Date,y\n{},1\n{},2\n", dates[0], dates[1]))),
            [0.0, 2.0],
            "{dates:?}"
        );
    }
    let case = timed().data("time,y\n03/04/2020,1\n03/05/2020,2\n");
    case.is_refused("03/04/2020", &["date_order = \"dmy\""]);
    assert_eq!(days(case.clone().under("data", "date_order = 'dmy'")), [0.0, 30.0]);
    let keys = "date_order = 'mdy'\nstart_date = 2020-03-03\ntime_unit = 'hours'";
    assert_eq!(days(case.under("data", keys)), [24.0, 48.0]);
    timed().data("t,y\n2020-01-01,1\n2020-02-30,2\n").is_refused("2020-02-30", &["not a date"]);
    let late = ode().edit("\"fit\"\nmethod = \"lm\"", "'simulate'").under("model", "start = 5");
    assert_eq!(days(late.data("t,P\n2020-01-01,1\n2020-01-03,2\n")), [5.0, 7.0]);
}

#[test]
fn a_loose_heading_never_takes_the_column_of_another_name() {
    let two = formula().under("model.outputs", "Y = '0 * x'").data("x,Y\n1,3\n");
    assert_eq!(two.objective(), 9.0);
    assert_eq!(points(&timed().data("T,Time,y\n20,1,3\n")), [(1.0, 3.0)]);
    formula().data("x,Y,y (m)\n1,2,3\n").is_refused("y (m)", &["two columns"]);
}

#[test]
fn a_second_line_of_words_is_not_taken_for_data() {
    let case = ode().data("Plot 7\nt,P\nwhen,size\n1,4\n");
    assert!(sinodal_config::Diagnostic::list(&case.errors()).contains("header_line"));
    let errors = case.under("data", "header_line = 2").errors();
    assert_eq!(super::tokens(&errors), ["when", "size"]);
}

#[test]
fn the_long_form_gives_the_objective_of_the_wide() {
    let case = ode().edit("\"fit\"\nmethod = \"lm\"", "'simulate'").edit("sigma = 2", "sigma = 'sd'");
    let wide = case.clone().data("t,P,double,sd\n0,1,2.5,1\n1,2,NA,2\n2,3,7,3\n").objective();
    let rows = "\n2,double,7,3\n0,P,1,1\n1,p,2,2\n1,double,,2\n0,double,2.5,1\n2,P,3,3\n";
    assert_eq!(case.clone().data(format!("time,output,value,sd{rows}")).objective(), wide);
    let renamed = case.clone().under("data", "long = { name = 'kind', value = 'n' }");
    assert_eq!(renamed.data(format!("t,kind,n,sd{rows}")).objective(), wide);
    case.data("t,variable,value,sd\n0,P,1,1\n1,duoble,2,1\n")
        .is_refused("duoble", &["data.csv:3:3:", "`double`?"]);
}

#[test]
fn a_time_settles_the_decimal_mark_of_the_long_form() {
    assert_eq!(points(&timed().data("t;output;value\n0,5;y;1,234\n")), [(0.5, 1.234)]);
}

#[test]
fn a_row_of_totals_is_warned_of() {
    for (text, line) in [
        ("plot,x,y\nA,1,2\nB,2,4\nTotal,3,6\n", 4),
        ("Yields\r\n,plot,x,y\r\n0,A,1,2\r\n1,Média:,1,2\r\n2,SUM,1,2\r\n", 4),
    ] {
        let warnings = formula().data(text).warnings();
        assert!(
            warnings.len() == 1 && warnings[0].starts_with(&format!("summary-row: line {line} ")),
            "{warnings:?}"
        );
    }
    assert_eq!(formula().data("plot,x,y\nTotnes,1,2\n#Total,1,2\n").warnings(), [""; 0]);
    let long = formula().under("model.outputs", "total = 'a * x'").data("output,x,value\ntotal,1,2\ny,1,2\n");
    assert_eq!(long.warnings(), [""; 0]);
}

#[test]
fn dates_that_became_numbers_are_warned_of() {
    let codes = |case: Case| Vec::from_iter(case.study().warnings.into_iter().map(|warning| warning.code));
    for text in ["date,y\n43891,1\n43894,2\n", "Date,y\n20200301,1\nNA,NA\n20200304,2\n"] {
        assert_eq!(codes(timed().data(text)), ["numbered-dates"]);
    }
    for text in ["date,y\n1930,1\n1940.5,2\n", "time,y\n43891,1\n", "date,y\n2020-03-01,1\n"] {
        assert_eq!(codes(timed().data(text)), [""; 0]);
    }
    assert_eq!(codes(ode().under("model", "start = 43890").data("date,P\n43891,1\n")), [""; 0]);
}

#[test]
fn a_workbook_gives_its_numbers_and_dates() {
    let case = timed().data(include_bytes!("two-sheets.xlsx"));
    case.is_refused("\"data.csv\"", &["several sheets", "`plain`, `dated`", "sheet = "]);
    assert_eq!(points(&case.clone().under("data", "sheet = 'plain'")), [(1.0, 1.234), (2.0, 0.375)]);
    assert_eq!(points(&case.clone().under("data", "sheet = 'dated'")), [(0.0, 5.0), (2.5, 6.0)]);
    case.under("data", "sheet = 'plian'").is_refused("'plian'", &["`plain`?"]);
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_table_is_read_exactly_or_refused(
        values in prop::collection::vec((-5000..5000i32, 0..5usize), 1..6),
        separator in select(&[",", ";", "\t", "  "][..]),
        has_commas in any::<bool>(),
        title in select(&["", "Trial 3\n", "# note\n\n", "A, B and C\n"][..]),
    ) {
        let (mut text, mut expected) = (format!("{title}x{separator}y\n"), Vec::new());
        for (row, (digits, places)) in values.into_iter().enumerate() {
            let cell = format!("{:.places$}", f64::from(digits) / 10_i32.pow(places as u32) as f64);
            expected.push((row as f64, cell.parse().unwrap()));
            let cell = if has_commas { cell.replace('.', ",") } else { cell };
            text += &if separator == "," { format!("{row},\"{cell}\"\n") } else { format!("{row}{separator}{cell}\n") };
        }
        let case = formula().data(&text);
        match crate::Study::from_bundle(&case.0, sinodal_model::Simd::Off) {
            Ok(_) => prop_assert_eq!(points(&case), expected, "{}", text),
            Err(errors) => prop_assert!(errors[0].help.contains("decimal = "), "{}{}", text, errors[0]),
        }
    }
}
