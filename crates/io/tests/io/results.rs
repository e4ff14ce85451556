//! The result writer.

use serde::Serialize;
use serde_json::{Value, json};
use subpulse_io::{Format, ResultWriter};

fn written(format: Format, header: bool, records: &[Value]) -> String {
    let writer = ResultWriter::new(Vec::new(), format).with_header(header);
    let mut writer =
        writer.with_list("targets").with_columns(["dwell", "range_m", "pd_low", "bursts"]);
    records.iter().for_each(|record| writer.write(record).unwrap());
    String::from_utf8(writer.finish().unwrap()).unwrap()
}

fn dwells() -> [Value; 3] {
    [
        json!({"dwell": 0, "targets": []}),
        json!({"dwell": 1, "targets": [{"range_m": 10000.126, "pd": {"low": 1.23456789e-12}, "bursts": [0, 2]}]}),
        json!({"dwell": 2, "targets": [{"range_m": 0.0123456, "pd": {"low": 0.99999999}}, {"range_m": null}]}),
    ]
}

#[test]
fn lists_become_rows_and_only_the_table_rounds() {
    let csv = "dwell,range_m,pd_low,bursts\n1,10000.126,1.23456789e-12,[0 2]\n2,0.0123456,0.99999999,\n2,,,\n";
    assert_eq!(written(Format::Csv, true, &dwells()), csv);
    let table = written(Format::Table, true, &dwells());
    let rows: Vec<String> =
        table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows[1..], ["1 10000.13 1.23457e-12 0,2", "2 0.0123 1.000000 -", "2 - - -"]);
    assert!(table.lines().all(|line| line.len() == 50));
    let lines = written(Format::Jsonl, true, &dwells());
    assert!(lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).eq(dwells()));
}

#[test]
fn pieces_concatenate_to_the_whole() {
    for format in [Format::Table, Format::Jsonl, Format::Csv] {
        for cut in 0..=3 {
            let pieces =
                written(format, true, &dwells()[..cut]) + &written(format, false, &dwells()[cut..]);
            assert_eq!(pieces, written(format, true, &dwells()));
        }
    }
}

fn cell(format: Format, value: impl Serialize) -> String {
    let mut writer = ResultWriter::new(Vec::new(), format).with_header(false);
    writer.write(&std::collections::BTreeMap::from([("name", value)])).unwrap();
    String::from_utf8(writer.finish().unwrap()).unwrap().trim().to_owned()
}

#[test]
fn text_stays_text_and_numbers_keep_every_digit() {
    let cases = [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("-2+3", "'-2+3"),
        ("-2.5", "-2.5"),
        ("a,\"b\"\nc", "\"a,\"\"b\"\"\nc\""),
    ];
    for (text, expected) in cases {
        assert_eq!(cell(Format::Csv, text), expected);
    }
    assert_eq!(cell(Format::Table, "a\u{1b}[2J\n"), "a\\u{1b}[2J\\n");
    assert_eq!(cell(Format::Table, u128::MAX), u128::MAX.to_string());
    assert_eq!(cell(Format::Csv, 0.1_f32), "0.1");
}
