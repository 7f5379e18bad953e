//! Files as loggers, agencies and laboratory programs write them.

use super::data_forms::{points, timed};
use super::{Case, formula, ode};

fn times(case: &Case) -> Vec<f64> {
    points(case).into_iter().map(|(time, _)| time).collect()
}

fn in_hours(text: &str) -> Case {
    timed().under("data", "time_unit = 'hours'").data(text)
}

fn codes(case: &Case) -> Vec<String> {
    case.study().warnings.into_iter().map(|warning| warning.code).collect()
}

#[test]
fn units_under_the_header_are_neither_names_nor_data() {
    for text in [
        "time,y\nh,mg/L\n0,1\n2,5\n",
        "Run 4\ntime;y\n[min];[°C]\n0;1\n2;5\n",
        "time,y,note\n,mV,\n0,1,a\n2,5,b\n",
        "# USGS\nagency\tdate\ty\n5s\t20d\t14n\nUSGS\t2020-01-01\t1\nUSGS\t2020-01-03\t5\n",
        "\"TOA5\",\"Mast\",\"CR1000\",\"12\",\"Std.32\",\"CPU:a.CR1\",\"4\",\"Daily\"\n\"time\",\"RECORD\",\"y\"\n\
         \"TS\",\"RN\",\"Deg C\"\n\"\",\"\",\"Avg\"\n\"2020-01-01 00:00:00\",0,1\n\"2020-01-03 00:00:00\",1,5\n",
        "# Gas in air\n#      time    y\n2001 0.0000 1.000\n2001 2.0000 5.000\n",
    ] {
        assert_eq!(points(&timed().data(text)), [(0.0, 1.0), (2.0, 5.0)], "{text}");
    }
    let case = timed().data("time,y\nh,mg/L\n0,1\n");
    assert!(case.outline("units").ends_with("`time` in `h`, `y` in `mg/L`"));
    let by_unit = case.under("data", "time = 'h'\ncolumns = { y = 'mg/L' }");
    assert_eq!(points(&by_unit), [(0.0, 1.0)]);
    let named_like_units = formula().edit("y = \"a * x", "m = \"a * s").data("Clock,Scale\ns,m\n1,4\n");
    assert_eq!(points(&named_like_units), [(1.0, 4.0)]);
}

#[test]
fn columns_without_a_heading_are_replicates_of_the_one_before() {
    let case = formula().data("Growth\nx,y,,,other,\n1,1,2,3,7,7\n2,4,,6,7,7\n");
    assert_eq!(points(&case), [(1.0, 1.0), (1.0, 2.0), (1.0, 3.0), (2.0, 4.0), (2.0, 6.0)]);
    assert!(case.outline("data").contains("y (column 4)") && case.study().is_read_anew);
    assert!(case.outline("unused columns").starts_with("`other`, column 6"));
    assert_eq!(points(&case.clone().under("data", "columns = { y = 'other' }")).len(), 4);
    assert_eq!(points(&case.under("data", "columns = { y = [2] }")), [(1.0, 1.0), (2.0, 4.0)]);
    assert!(!formula().data("x,y,\n1,1,spilt\n2,4,\n").study().is_read_anew);
}

#[test]
fn clock_times_zones_and_months_are_times() {
    for (text, expected) in [
        ("time,y\n0:15:00,1\n26:30:00,2\n", [0.25, 26.5]),
        ("Date,Time,y\n2021-03-14,18:00:00,1\n2021-03-15,06:30:00,2\n", [0.0, 12.5]),
        ("Date,Time,y\n14/03/2021,11:00 PM,1\n14/03/2021,24:00,2\n", [0.0, 1.0]),
        ("date,y\n2020-01-01 00:00:00 UTC,1\n2020-01-01T06:00:00+0100,2\n", [0.0, 5.0]),
        ("date,y\n2020-03-08 01:00 EST,1\n2020-03-08 03:00 EDT,2\n", [0.0, 1.0]),
        ("date,y\n2020-01-01 00:00 CEST,1\n2020-01-01 00:00-03:30,2\n", [0.0, 5.5]),
        ("date,y\n2020-02,1\nMar 2020,2\n", [0.0, 29.0 * 24.0]),
        ("date,y\n98/03/14,1\n98/03/15,2\n", [0.0, 24.0]),
        ("date,y\n12/31/69,1\n1/1/70,2\n", [0.0, 24.0]),
        ("date,y\n12/31/39,1\n1/1/40,2\n", [0.0, 24.0]),
    ] {
        assert_eq!(times(&in_hours(text)), expected, "{text}");
        assert_eq!(in_hours(text).warnings(), [""; 0], "{text}");
    }
    let compact = in_hours("day,y\n20200131,1\n20200201,2\n").under("data", "time = 'day'");
    assert!(compact.warnings()[0].contains("date_order = \"ymd\""));
    assert_eq!(times(&compact.under("data", "date_order = 'ymd'")), [0.0, 24.0]);
    let by_date =
        in_hours("Date,Time,y\n2021-03-14,00:00,1\n2021-03-14,12:00,2\n").under("data", "time = 'Date'");
    assert_eq!(times(&by_date), [0.0, 12.0]);
    assert!(timed().data("date,y\n4/28/66,1\n").outline("dates").ends_with("1966-04-28"));
}

#[test]
fn whole_numbers_beside_dates_are_times_of_day_only_if_they_keep_their_pace_past_midnight() {
    let logged = "Date,Time,y\n2021-03-14,2300,1\n2021-03-14,2330,2\n2021-03-15,0,3\n";
    assert_eq!(times(&in_hours(logged)), [0.0, 0.5, 1.0]);
    let since_dose = "Date,Time,y\n03/04/2021,0,1\n03/04/2021,120,2\n04/04/2021,0,3\n";
    assert_eq!(times(&in_hours(since_dose)), [0.0, 120.0, 0.0]);
    assert_eq!(points(&in_hours(logged).under("data", "where = 'Time > 2300'")).len(), 1);
}

#[test]
fn a_doubt_about_times_is_said() {
    for text in
        ["time,y\n0:15,1\n0:30,2\n", "time,y\n23:00:00,1\n1:00:00,2\n", "date,y\n21/03/14,1\n21/03/15,2\n"]
    {
        assert_eq!(codes(&timed().data(text)), ["doubtful-times"], "{text}");
    }
    let settled = timed().data("date,y\n21/03/14,1\n21/03/15,2\n").under("data", "date_order = 'ymd'");
    assert_eq!((times(&settled), codes(&settled)), (vec![0.0, 1.0], Vec::new()));
    timed().data("Year,y\n2001,1\n").is_refused("t", &["under [data]", "time = "]);
}

#[test]
fn what_is_probably_no_measurement_is_warned_of() {
    for (text, code, mend) in [
        ("x,y\n0,10\n1,-9999\n2,12\n", "gap-code", "missing = -9999"),
        ("x,y\n0,300\n1,-99.99\n2,420\n", "gap-code", "missing = -99.99"),
        ("ID,x,y,MDV\n1,0,0,1\n1,1,9,0\n", "dose-rows", "where = \"MDV == 0\""),
    ] {
        let case = formula().data(text);
        assert_eq!(codes(&case), [code]);
        assert!(case.warnings()[0].contains(mend), "{:?}", case.warnings());
        assert_eq!(case.under("data", mend).warnings(), [""; 0]);
    }
    assert_eq!(codes(&formula().data("x,y\n0,10\n1,99\n2,80\n")), [""; 0]);
    assert_eq!(codes(&formula().data("sample,x,y\nblank,0,1\n#1,1,2\n")), ["commented-rows"]);
    let switched_off = formula().data("x,y\n0,1\n#1,2\n");
    assert!(codes(&switched_off).is_empty() && switched_off.outline("layout").starts_with("1 row of"));
}

#[test]
fn other_workbooks_and_gzip_are_read() {
    for bytes in [&include_bytes!("clock.xlsx")[..], include_bytes!("clock.xls"), include_bytes!("clock.ods")]
    {
        assert_eq!(points(&in_hours("").data(bytes)), [(0.25, 1.234), (1.5, 2.0)]);
        assert_eq!(timed().data(&bytes[..bytes.len() / 3]).errors().len(), 1);
    }
    assert_eq!(codes(&timed().data(include_bytes!("clock.xlsx"))), ["uncomputed-formula"]);
    let packed = include_bytes!("table.csv.gz");
    assert_eq!(points(&formula().data(packed)), [(1.0, 4.0), (2.0, 7.0)]);
    formula().data(&packed[..packed.len() - 9]).is_refused("\"data.csv\"", &["cannot be unpacked"]);
}

#[test]
fn names_with_other_numbers_are_other_names() {
    let wells = formula().edit("y = \"a * x + b\"", "h1_11 = '1'\nh11_1 = '2'\npm25 = '3'");
    assert_eq!(wells.data("H1_11,H11_1,PM2.5\n11,12,13\n").objective(), 300.0);
    let long = formula().edit("y = \"a * x + b\"", "h1_11 = '1'").data("name,value\nh1_11,1\nh11_1,50\n");
    assert_eq!(codes(&long)[0], "tolerated-mistake");
    assert_eq!(codes(&formula().under("model.outputs", "z = 'x'").data("x,Y,z\n1,2,3\n")), [""; 0]);
}

#[test]
fn a_missing_feature_is_not_called_a_missing_product() {
    for (call, advice) in [("P(t - 2)", "no delays"), ("P(t)", "`P` alone"), ("integral(P)", "add a state")] {
        let errors = ode().edit("beta * P * room", call).errors();
        assert!(errors[0].help.contains(advice) && !errors[0].help.contains("*("), "{}", errors[0]);
    }
    ode().edit("beta * P", "beta(1 - P)").is_refused("beta", &["beta*(...)"]);
}

#[test]
fn parquet_is_read_in_each_type_and_compression() {
    // Written by pyarrow, in two row groups. The second row holds nulls.
    let bytes = include_bytes!("kinds.parquet");
    let with = |key: &str| in_hours("").data(bytes).under("data", key);
    assert_eq!(points(&with("")), [(0.0, 1.234), (12.5, 2.0)]);
    assert_eq!(points(&with("time = 'day'\ncolumns = { y = 'single' }")), [(0.0, 0.1), (72.0, 2.5)]);
    assert_eq!(points(&with("columns = { y = 'exact' }")), [(0.0, -1.25), (12.5, 300.0)]);
    assert_eq!(points(&with("where = \"site == 'a, b'\""))[0].1, 2.0);
    assert!(with("columns = { y = 7 }").errors()[0].message.contains("not a single value"));
    timed().data(&bytes[..bytes.len() - 9]).is_refused("\"data.csv\"", &["cannot be read as Parquet"]);
    assert_eq!(points(&timed().data("PAR1,t,y\n7,0,1\n")), [(0.0, 1.0)]);
}

#[test]
fn series_that_run_across_are_turned() {
    let expected = [(0.0, 1.5), (2.0, 5.0), (3.0, 7.0)];
    for text in [
        "t,0,1,2,3\ny,1.5,,5,7\nother,1,1,1,1\n",
        "Plate 2\n;0;2;3\ny;1,5;5;7\n",
        "name 0 2 3\nY 1.5 5 7\n",
        "Date,2020-03-01,2020-03-03,2020-03-04,\ny (mg),1.5,5,7,\n",
    ] {
        assert_eq!(points(&timed().data(text)), expected, "{text}");
    }
    assert_eq!(points(&formula().data("x,0,2,3\ny,1.5,5,7\n")), expected);
    let countries = "Source,Bank\n\nCountry,Code,Lat,3/1/20,3/3/20,3/4/20\nPeru,PER,-9,1.5,5,7\n\"Korea, South\",KOR,36,2,2,2\n";
    let keys = "columns = { y = 'value' }\ndate_order = 'mdy'\nwhere = \"Country == 'Peru'\"";
    let case = timed().data(countries).under("data", keys);
    assert_eq!(points(&case), expected);
    assert!(case.outline("layout").contains("run across 3 columns"));
    assert_eq!(points(&timed().data("t,0,2\ny,1.5,5\n").under("data", "across = true")), expected[..2]);
    assert!(timed().data("t,0,1,2\ny,1,2,3,4\n").errors()[0].message.contains("more cells"));
    timed()
        .data("t,y\n0,1\n")
        .under("data", "across = true")
        .is_refused("\"data.csv\"", &["no row of labels"]);
}

#[test]
fn numbered_replicates_are_not_series_that_run_across() {
    let case = formula().data("well,x,1,2,3\nA,1,4,5,6\n").under("data", "columns = { y = ['1', '2', '3'] }");
    assert_eq!(points(&case), [(1.0, 4.0), (1.0, 5.0), (1.0, 6.0)]);
    assert_eq!(points(&timed().data("well,t,y,1,2,3\nA,1,4,5,6,7\n")), [(1.0, 4.0)]);
}

#[test]
fn hints_name_only_keys_that_apply() {
    let help = |case: Case| case.errors().remove(0).help;
    let of_fit = help(formula().set("experiment.kind=fit").under("experiment", "zzz = 1"));
    assert!(of_fit.contains("`starts`") && !of_fit.contains("`samples`"), "{of_fit}");
    assert!(!help(formula().under("experiment", "sample = 1")).contains("`samples`"));
    assert!(!help(formula().under("model", "rtoll = 1")).contains("`rtol`"));
    assert!(help(ode().under("model", "rtoll = 1")).contains("`rtol`"));
    assert!(!help(formula().under("data", "noize = 1")).contains("`noise`"));
    for (name, ours) in
        [("Levenberg-Marquardt", "lm"), ("simulated_annealing", "anneal"), ("Nelder-Mead", "cma-es")]
    {
        assert!(
            help(formula().set("experiment.kind=fit").set(&format!("experiment.method={name}")))
                .contains(&format!("`{ours}`"))
        );
    }
}

#[test]
fn one_mistake_in_many_places_is_told_once() {
    let parameters: String = (0..200).map(|index| format!("p{index} = {{ lower = 0, max = 1 }}\n")).collect();
    let errors = formula().under("parameters", &parameters).errors();
    assert!(
        errors.len() == 1 && errors[0].message.contains("199 more like it: `parameters.p1.lower`"),
        "{errors:?}"
    );
}
