//! CSV as spreadsheets save it.

use subpulse_io::{CsvTable, Error};

use crate::assert_refused;

fn numbers(text: &str) -> Result<Vec<Option<f64>>, Error> {
    let table = CsvTable::parse("a.csv", text.as_bytes())?;
    let cells =
        table.rows().iter().flat_map(|row| (0..row.cells().len()).map(move |column| (row, column)));
    cells.map(|(row, column)| table.number(row, column)).collect()
}

#[test]
fn every_dialect_gives_the_same_numbers() {
    let dialects = [
        "1234.5,-2\n0.25,\n",
        "\u{feff}a,b\r\n1234.5, -2\r\n0.25,NaN",
        "a;b\n1234,5;-2\n\n;\n0,25;\n",
        "sep=;\na;b\n1.234,5;\u{2212}2\n0,25;#N/A\n",
        "Night 3, north\n\na,b\n\"1,234.5\",-2\n0.25,NA\n",
        "Night 3\n1234.5,-2\n0.25,\n",
        "Night 3;;\na;b;\n1 234,5;-2;\n0,25;;\n",
        "Night,2024\n\na,b\n1234.5,-2\n0.25,\n",
        "a\tb\n1234,5\t-2\n0,25\t\n",
        "# a b\n1.2345e+03   -2\n# pause\n  2.5e-01 nan\n",
    ];
    for text in dialects {
        assert_eq!(
            numbers(text).expect(text),
            [Some(1234.5), Some(-2.0), Some(0.25), None],
            "{text}"
        );
    }
}

#[test]
fn an_unclear_number_is_settled_by_the_others_or_refused() {
    assert_eq!(numbers("1.234;0,5").unwrap()[0], Some(1234.0));
    assert_eq!(numbers("1.234;0.5").unwrap()[0], Some(1.234));
    assert_eq!(numbers("1,234;7").unwrap()[0], Some(1.234));
    assert_refused(numbers("a;b\n1.234;7"), &["line 2", "column a", "1.234 or 1234"]);
    assert_refused(numbers("\"1,234\",7"), &["line 1", "1234 or 1.234"]);
}

#[test]
fn a_bad_row_is_named_by_its_line_and_never_dropped() {
    assert_refused(numbers("a,b\n1,2\n\n\n3,x\n"), &["line 5", "\"x\" in column b"]);
    assert_refused(numbers("a,b\nx,y\n1,2\n"), &["line 2", "\"x\""]);
    assert_refused(numbers("a,b\n1,2\n3,4,5\n"), &["line 3", "3 cells"]);
    assert_refused(numbers("a,b\n1,2\n3\n"), &["line 3"]);
    assert_refused(numbers(&"1,2\n".repeat(3 << 20)), &["cells is 6291456", "limit"]);
    assert_refused(numbers("1,inf\n"), &["finite"]);
    for error in ["#DIV/0!", "#NAME?", "#NV", "####"] {
        assert_refused(numbers(&format!("a,b\n{error},2\n3,4\n")), &["line 2", error]);
    }
    assert_eq!(numbers("a,b\n#1,2\n#TODO\n3,4\n").unwrap(), [Some(3.0), Some(4.0)]);
}
