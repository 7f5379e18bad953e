//! A table as Markdown and as LaTeX, in which a user's text stays text.

use super::table::Table;
use crate::wording::printable;

pub(super) fn plain_number(digits: Option<&str>) -> String {
    digits.unwrap_or("–").to_owned()
}

pub(super) fn markdown(table: &Table) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = |column| if table.is_text(column) { ":--" } else { "--:" }.to_owned();
    let mut text = line(table.header.iter().map(|name| markdown_text(name)).collect());
    text += &line((0..table.header.len()).map(rule).collect());
    for row in &table.rows {
        text += &line(row.iter().map(|cell| cell.typeset(markdown_text, plain_number)).collect());
    }
    text
}

fn markdown_text(text: &str) -> String {
    let escape = |character| match character {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '^' | '@' | '{' | '}' => {
            format!("\\{character}")
        }
        _ => character.to_string(),
    };
    printable(text).chars().map(escape).collect()
}

pub(super) fn latex(table: &Table) -> String {
    let line = |cells: Vec<String>| format!("{} \\\\\n", cells.join(" & "));
    let columns: String =
        (0..table.header.len()).map(|column| if table.is_text(column) { 'l' } else { 'r' }).collect();
    let mut text = format!("% Needs \\usepackage{{booktabs}}\n\\begin{{tabular}}{{{columns}}}\n\\toprule\n");
    text += &line(table.header.iter().map(|name| latex_text(name)).collect());
    text += "\\midrule\n";
    for row in &table.rows {
        text += &line(row.iter().map(|cell| cell.typeset(latex_text, latex_number)).collect());
    }
    text + "\\bottomrule\n\\end{tabular}\n"
}

fn latex_number(digits: Option<&str>) -> String {
    let Some(digits) = digits else { return "--".to_owned() };
    match digits.split_once('e') {
        Some((mantissa, power)) => format!("${mantissa} \\times 10^{{{power}}}$"),
        None => format!("${}$", digits.replace('%', "\\%").replace(',', "{,}")),
    }
}

fn latex_text(text: &str) -> String {
    let escape = |character| match character {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' => "\\textless{}".to_owned(),
        '>' => "\\textgreater{}".to_owned(),
        '|' => "\\textbar{}".to_owned(),
        '`' => "\\textasciigrave{}".to_owned(),
        '"' => "\\texttt{\\char34}".to_owned(),
        // After `\\`, these would be read as its arguments.
        '[' | ']' | '*' => format!("{{{character}}}"),
        ' '..='~' | 'À'..='ž' if !LACKING.contains(character) => character.to_string(),
        _ => match (greek(character), SYMBOLS.iter().find(|(known, _)| *known == character)) {
            (Some(name), _) => format!("$\\{name}$"),
            (_, Some((_, code))) => (*code).to_owned(),
            // XeLaTeX and LuaLaTeX set it as it is, and pdfLaTeX, which would stop, gives its number.
            _ => format!(
                "\\ifdefined\\Umathcode{{}}{character}\\else{{[}}U+{:04X}{{]}}\\fi{{}}",
                u32::from(character)
            ),
        },
    };
    printable(text).chars().map(escape).collect::<String>().replace("--", "-{}-{}")
}

/// The Latin letters that LaTeX's default encoding does not have.
const LACKING: &str = "×÷ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų";

/// Those that units and names are likely to have.
const SYMBOLS: &[(char, &str)] = &[
    ('°', r"$^\circ$"),
    ('¹', "$^{1}$"),
    ('²', "$^{2}$"),
    ('³', "$^{3}$"),
    ('⁴', "$^{4}$"),
    ('⁻', "$^{-}$"),
    ('₀', "$_{0}$"),
    ('₁', "$_{1}$"),
    ('₂', "$_{2}$"),
    ('₃', "$_{3}$"),
    ('₄', "$_{4}$"),
    ('·', r"$\cdot$"),
    ('×', r"$\times$"),
    ('±', r"$\pm$"),
    ('−', "$-$"),
    ('≤', r"$\leq$"),
    ('≥', r"$\geq$"),
    ('\u{2126}', r"$\Omega$"),
    ('‰', r"\textperthousand{}"),
    ('€', r"\texteuro{}"),
    ('£', r"\pounds{}"),
    ('–', r"\textendash{}"),
    ('…', r"\ldots{}"),
];

/// pdfLaTeX stops at a Greek letter in text.
fn greek(letter: char) -> Option<&'static str> {
    const LETTERS: &str = "αβγδεζηθικλμµνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ";
    const NAMES: &str = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu mu nu xi pi rho \
        varsigma sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega";
    LETTERS.chars().zip(NAMES.split(' ')).find(|(known, _)| *known == letter).map(|(_, name)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn latex_keeps_text_as_text_and_sets_numbers_as_mathematics() {
        assert_eq!(latex_text("50%_a & \\input{x}\n"), r"50\%\_a \& \textbackslash{}input\{x\} ");
        assert_eq!(latex_text("[β]^^5cΩ"), r"{[}$\beta${]}\textasciicircum{}\textasciicircum{}5c$\Omega$");
        assert_eq!(latex_text("m²·año⁻¹"), r"m$^{2}$$\cdot$año$^{-}$$^{1}$");
        assert_eq!(latex_number(Some("-1.5e-7")), r"$-1.5 \times 10^{-7}$");
        assert_eq!(latex_number(Some("97.5%")), r"$97.5\%$");
    }

    #[test]
    fn markdown_keeps_text_as_text() {
        assert_eq!(markdown_text("<b>|[a](b)\n*c*"), r"&lt;b&gt;\|\[a\](b) \*c\*");
    }
}
