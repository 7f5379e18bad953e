//! A table in plain text.

/// Left-aligned columns under `header`, indented.
pub fn columns(header: &[&str], rows: &[Vec<String>]) -> String {
    let header: Vec<String> = header.iter().map(|&name| name.to_owned()).collect();
    let lines = || std::iter::once(&header).chain(rows);
    let width =
        |column: usize| lines().filter_map(|line| line.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..header.len()).map(|column| width(column).unwrap_or(0)).collect();
    lines()
        .map(|line| {
            let cells: String =
                line.iter().zip(&widths).map(|(cell, &width)| format!("  {cell:width$}")).collect();
            format!("{}\n", cells.trim_end())
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up() {
        let rows = [vec!["β".to_owned(), "1".to_owned()], vec!["gamma".to_owned(), "22".to_owned()]];
        assert_eq!(columns(&["name", "value"], &rows), "  name   value\n  β      1\n  gamma  22\n");
    }
}
