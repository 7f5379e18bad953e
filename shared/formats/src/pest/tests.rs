use sinodal_method::Stream;

use super::numbers::read_number;
use super::*;

fn read(instructions: &str, output: &str) -> Result<Vec<f64>, String> {
    let mut values = Vec::new();
    let instructions = Instructions::parse(format!("pif ~\n{instructions}").as_bytes()).unwrap();
    instructions.read(output.as_bytes(), &mut values).map(|()| values)
}

#[test]
fn a_field_holds_as_many_digits_as_fit() {
    for (value, width, text) in [
        (1.0, 9, "1.0"),
        (0.1, 30, "0.1"),
        (8.675309, 6, "8.6753"),
        (0.123456, 5, ".1235"),
        (-0.123456, 5, "-.123"),
        (123456.7, 7, "123457."),
        (123456.7, 6, "123457"),
        (123456.7, 5, "1.2e5"),
        (1.23456e-7, 8, "1.235e-7"),
        (1.23456e-10, 7, ".123e-9"),
        (1.23456e10, 7, "12.35e9"),
        (9.9996, 4, "10.0"),
        (-0.0, 3, "0.0"),
        (1e300, 12, "1.0e300"),
    ] {
        assert_eq!(write_number(value, width).as_deref(), Some(text));
    }
    assert_eq!(write_number(-1e-20, 5), None);
    assert_eq!(write_number(f64::NAN, 20), None);
}

#[test]
fn a_written_value_is_written_again_unchanged() {
    let mut stream = Stream::new(1, "test", 0);
    for _ in 0..3000 {
        let value = stream.normal() * libm::exp10(4.0 * stream.normal());
        let width = 3 + (stream.bits() % 24) as usize;
        let Some(text) = write_number(value, width) else { continue };
        let written = as_written(value, width);
        assert!(text.len() <= width && read_number(text.as_bytes()) == Some(written), "{text}");
        assert_eq!(as_written(written, width), written, "{value} in {width}");
        // A sign, a point and an exponent take at most 6 characters here.
        assert!((written / value - 1.0).abs() <= 5.0 * libm::exp10(6.0 - width as f64), "{value} as {text}");
    }
}

#[test]
fn a_number_is_read_whole_or_not_at_all() {
    for (token, value) in [
        ("1.0D-3", 0.001),
        ("0.5771964-104", 5.771964e-105),
        ("-.5+100", -5e99),
        ("+2.E-100", 2e-100),
        ("7", 7.0),
    ] {
        assert_eq!(read_number(token.as_bytes()), Some(value));
    }
    for token in
        ["*****", "1.5abc", "1.5d", "2017-123", "1.5-2.5", "1.5-2", "NaN", "inf", "1e999", "1 2", "."]
    {
        assert_eq!(read_number(token.as_bytes()), None, "{token}");
    }
}

#[test]
fn a_template_changes_nothing_but_its_fields() {
    let mut template = Template::parse(b"JTF #\r\n\xE9 # a    ##b#\r\n\r\n#a  #").unwrap();
    template.fields[1].input = 1;
    assert_eq!(template.fill(&["1.25".into(), "3.0".into()]), b"\xE9     1.253.0\r\n\r\n 1.25");
}

#[test]
fn each_instruction_moves_as_the_manual_says() {
    for (instructions, output, values) in [
        ("L2 W !a! w w !b!", "x\r\nx 1 2 3\r\n", &[1.0, 3.0][..]),
        ("l1 w w !a!", "1,2,3", &[3.0]),
        ("l1 [dum]1:1 !DUM! !a!", "x y 2", &[2.0]),
        ("~A =~ ~B =~ !b!\n~A~ w w !a!", "A = 1\nA = 2 B = 3\nA = 4", &[3.0, 4.0]),
        ("l1 !a!~%~!b! ~-~ !c!", "21.3%-4-5", &[21.3, -4.0, 5.0]),
        ("l1 [a]1:3 [b]4:20", "1.52.5  ", &[1.5, 2.5]),
        ("l1 (a)4:5\n\n& (b)8:12", " -1.25    7.125", &[-1.25, 7.125]),
        ("l1 t4 ~=~ !a!", "a=1 b=2", &[2.0]),
    ] {
        assert_eq!(read(instructions, output).as_deref(), Ok(values), "{instructions}");
    }
}

#[test]
fn output_that_departs_from_the_instructions_is_a_failure() {
    for (instructions, output, fault) in [
        ("l2 !a!", "1\n", "ends too early"),
        ("~Head~ !a!", "head 1", "ends without `Head`"),
        ("l1 ~=~ !a!", "none\na = 1", "has no `=`"),
        ("l1 !a! !b!", "1", "nothing to read for `b`"),
        ("l1 [a]5:9", "1", "nothing to read"),
        ("l1 (a)1:2", "   1", "nothing to read"),
        ("l1 t99 !a!", "1", "nothing to read"),
        ("l1 [a]1:3", "1 2", "`1 2` is not a number"),
        ("l1\nl1 !a!", "\n*****", "at line 2, `*****` is not a number, for `a` (instruction line 3)"),
    ] {
        let found = read(instructions, output).unwrap_err();
        assert!(found.contains(fault), "{instructions}: {found}");
    }
}

#[test]
fn a_mistake_in_either_file_is_pointed_at() {
    for (content, culprit) in [
        ("pif !", "pif !"),
        ("", ""),
        ("pif ~\n!a!", "!a!"),
        ("pif ~\n& l1", "l1"),
        ("pif ~\nl0", "l0"),
        ("pif ~\nl1 ~open", "~open"),
        ("pif ~\nl1 !open", "!open"),
        ("pif ~\nl1 [a]5:2 w", "[a]5:2"),
        ("pif ~\nl1 (a) 1:2", "(a)"),
        ("pif ~\nl1 & w", "&"),
    ] {
        assert_eq!(&content[Instructions::parse(content.as_bytes()).unwrap_err().span], culprit);
    }
    for (content, culprit) in [("ptf a\n", "ptf a"), ("ptf ~\n~a~ ~b\n~", "~"), ("ptf ~\n~  ~", "~  ~")] {
        assert_eq!(&content[Template::parse(content.as_bytes()).unwrap_err().span], culprit);
    }
}

#[test]
fn no_jumble_of_the_grammar_causes_a_panic() {
    const SCRAPS: &[&str] = &[
        "~",
        "~a~",
        "!",
        "!a!",
        "!dum!",
        "[b]",
        "(c)",
        "l1",
        "l2",
        "w",
        "t9",
        "&",
        "1",
        "3",
        ":",
        "0",
        " ",
        " ",
        "\n",
        "\r\n",
        "\t",
        ",",
        "é",
        "1.5D3",
        "-",
        "99999999999999999999",
        "l18446744073709551615",
        "[d]2:7",
        "(e)1:4",
    ];
    let mut stream = Stream::new(1, "jumble", 0);
    let mut jumble = |most: u64| -> String {
        (0..stream.bits() % most).map(|_| SCRAPS[stream.bits() as usize % SCRAPS.len()]).collect()
    };
    let mut sound = 0;
    for _ in 0..50_000 {
        let (instructions, template) = (format!("pif ~\nl1 {}", jumble(6)), format!("ptf ~\n{}", jumble(8)));
        match Instructions::parse(instructions.as_bytes()) {
            Ok(parsed) => {
                let mut values = Vec::new();
                sound += usize::from(parsed.read(jumble(20).as_bytes(), &mut values).is_ok());
                assert!(values.iter().all(|value| value.is_finite()), "{instructions}");
            }
            Err(mistake) => assert!(mistake.span.end <= instructions.len(), "{instructions}"),
        }
        match Template::parse(template.as_bytes()) {
            Ok(parsed) => assert_eq!(parsed.fill(&["1".into()]).len(), template.len() - 6, "{template}"),
            Err(mistake) => assert!(mistake.span.end <= template.len(), "{template}"),
        }
    }
    assert!(sound > 1000, "only {sound} were read to their end");
}
