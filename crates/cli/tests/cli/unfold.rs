//! `subpulse unfold`.

use crate::common::{Folder, run, shared};
use serde_json::{Value, json};

const FOUR_PRFS: &str =
    "unfold --format jsonl --prf-hz 1523.4,1811.9,2093.7,2311.2 --max-doppler-hz 140000";

#[track_caller]
fn assert_found(record: &Value, doppler_hz: f64, votes: u64) {
    assert!((record["doppler_hz"].as_f64().unwrap() - doppler_hz).abs() < 2.0, "{record}");
    assert_eq!((&record["ambiguous"], &record["votes"]), (&json!(false), &json!(votes)));
}

#[test]
fn integers_are_solved_exactly() {
    for (flags, value, modulus) in [
        ("9,10,11 --residues 2,3,6", "83", "990"),
        ("70,85 --residues 47,12", "607", "1190"),
        ("9,10,11 --residues 2,,6", "83", "99"),
        ("7,11,13,17 --residues -3,3,4,14 --signed", "-360", "17017"),
        (
            "18446744073709551615,18446744073709551614 --residues -1,-1",
            "340282366920938463408034375210639556609",
            "340282366920938463408034375210639556610",
        ),
    ] {
        let expected = format!("{{\"value\":{value},\"modulus\":{modulus}}}\n");
        assert_eq!(run(&format!("unfold --format jsonl --moduli {flags}")).ok(), expected);
    }
    assert_eq!(
        run("unfold --moduli 9,10,11 --residues 2,3,6 --format csv").ok(),
        "value,modulus\n83,990\n"
    );
}

#[test]
fn doppler_is_unfolded_despite_errors_gaps_and_blunders() {
    let unfold = |flags: &str| run(&format!("{FOUR_PRFS} --doppler-hz {flags}")).jsonl().remove(0);
    let whole = unfold("563,236,-406,980");
    assert_found(&whole, -36_000.0, 4);
    assert!(whole["margin_hz"].as_f64().unwrap() > 15.0);
    assert_found(&unfold(",236,-406,980"), -36_000.0, 3);
    assert_found(&unfold("563,236,NaN,980"), -36_000.0, 3);
    let outvoted = unfold("563,236,700,980 --tolerance-hz 3 --min-votes 3");
    assert_found(&outvoted, -36_000.0, 3);
    assert!(outvoted["by_prf_hz"][2].is_null());
    assert!(unfold("563,236,700,980 --tolerance-hz 3")["doppler_hz"].is_null());
}

#[test]
fn the_stated_tolerance_is_that_of_the_measured_prfs() {
    let command = "unfold --prf-hz 1000,750,1100 --max-doppler-hz 1500 --doppler-hz 1,1,";
    assert!(run(command).stderr.contains("with 2 PRFs, errors below 62.5"));
}

#[test]
fn a_span_too_wide_is_ambiguous_until_it_is_narrowed() {
    let command =
        "unfold --format jsonl --prf-hz 1000,750 --doppler-hz 200,450 --max-doppler-hz 5000";
    let record = run(command).warned(&["--max-doppler-hz"]).jsonl().remove(0);
    assert_eq!((&record["ambiguous"], &record["margin_hz"]), (&json!(true), &json!(0.0)));
    assert_found(&run(&format!("{command} --min-doppler-hz 3000")).jsonl()[0], 4200.0, 2);
}

#[test]
fn several_targets_are_paired_up() {
    let peaks = "--peaks-hz 562,510 --peaks-hz -285,238 --peaks-hz -407,-404 --peaks-hz 358,979";
    let found = run(&format!("{FOUR_PRFS} {peaks} --tolerance-hz 2")).jsonl();
    assert_eq!(found.len(), 2);
    assert_found(&found[0], -36_000.0, 4);
    assert_found(&found[1], 81_250.0, 4);
}

#[test]
fn a_spreadsheet_gives_one_answer_a_row() {
    let folder = Folder::new();
    folder.write(
        "in.csv",
        "\u{feff}Night 3\r\nGate;Low;High\r\n\r\na;450,5;200,5\r\nb;;\r\nc;;10\r\n",
    );
    let command = "unfold --prf-hz 1000,750 --max-doppler-hz 1500 --csv in.csv";
    let rows = folder.run(&format!("{command} --columns high,1 --format jsonl")).jsonl();
    assert_eq!(rows.iter().map(|row| row["line"].clone()).collect::<Vec<_>>(), [4, 5, 6]);
    assert_found(&rows[0], 1200.5, 2);
    assert!(rows[1]["doppler_hz"].is_null() && rows[2]["ambiguous"] == true);

    folder.run(command).refused(&["in.csv", "3 columns", "--columns", "High"]);
    folder.run(&format!("{command} --columns high,mid")).refused(&["in.csv", "\"mid\""]);
    folder.run(&format!("{command} --columns high,gate")).refused(&["line 4", "\"a\""]);
    folder.run(&format!("{command} --columns 2,1 --out in.csv")).refused(&["in.csv"]);
}

#[test]
fn an_inconsistent_row_spoils_no_other() {
    let unfold = |text: &str| {
        Folder::new().run_with_input("unfold --moduli 70,85 --csv - --format csv", text.as_bytes())
    };
    let output = unfold("47,13\n4.7e1,12.0\n");
    assert_eq!(
        output.warned(&["1 of 2", "line 1"]).ok(),
        "line,value,modulus,format_version\n1,,,1\n2,607,1190,1\n"
    );
    unfold("47,12\n47.5,12\n").refused(&["line 2", "47.5"]);
    unfold("47,12\n47,85\n").refused(&["line 2", "residue 85"]);
    unfold("").refused(&["no row"]);
}

#[test]
fn bad_flags_are_refused_by_name() {
    for (flags, words) in [
        ("--moduli 70,85 --residues 47,13", ["inconsistent", "13 mod 85"]),
        ("--moduli 7,0 --residues 1,1", ["--moduli", "'0'"]),
        ("--moduli -7,9 --residues 1,1", ["--moduli", "-7"]),
        ("--moduli 7,9 --residues 1", ["--residues has 1", "--moduli has 2"]),
        ("--moduli 7,9 --residues ,", ["--residues", "missing"]),
        ("--moduli 7,9 --residues 1,2 --min-votes 1", ["--moduli", "--min-votes"]),
        ("--prf-hz 700,900 --doppler-hz 1,2", ["required", "--max-doppler-hz"]),
        ("--prf-hz 700,-9 --doppler-hz 1,2 --max-doppler-hz 9", ["--prf-hz", "-9"]),
        ("--prf-hz 700,900 --doppler-hz 1,inf --max-doppler-hz 9", ["--doppler-hz", "inf"]),
        ("--prf-hz 700,900 --doppler-hz 1 --max-doppler-hz 9", ["--doppler-hz has 1", "has 2"]),
        ("--prf-hz 700,900 --doppler-hz 1,2 --max-doppler-hz nan", ["--max-doppler-hz", "NaN"]),
        ("--prf-hz 700,900 --doppler-hz 1,2 --max-doppler-hz 1e15", ["folds", "narrow"]),
        ("--prf-hz 700 --doppler-hz 1 --max-doppler-hz 9 --min-votes 2", ["--min-votes", "2"]),
    ] {
        run(&format!("unfold {flags}")).refused(&words);
    }
}

#[test]
#[ignore = "needs the shared folder"]
fn a_dual_prf_weather_sweep_unfolds_to_the_radars_own_values() {
    const RAYS: usize = 360;
    const GATES: usize = 148;
    const HZ_PER_MPS: f64 = 1500.0 / 39.975;
    const PRFS_HZ: [f64; 2] = [1000.0, 750.0];
    let file = std::fs::read(shared("recordings/dual-prf/velocity.npy")).unwrap();
    let (floats, _) = file[file.len() - 4 * RAYS * GATES..].as_chunks();
    let stored_hz = |ray: usize, gate: usize| {
        f64::from(f32::from_le_bytes(floats[ray % RAYS * GATES + gate])) * HZ_PER_MPS
    };
    let fold = |hz: f64, period_hz: f64| hz - period_hz * (hz / period_hz).round();

    let (mut table, mut truths) = (String::new(), Vec::new());
    for (ray, gate) in (1..=RAYS).flat_map(|ray| (0..GATES).map(move |gate| (ray, gate))) {
        let pair = if ray % 2 == 0 { [ray, ray - 1] } else { [ray - 1, ray] };
        let [even, odd] = pair.map(|ray| fold(stored_hz(ray, gate), PRFS_HZ[ray % 2]));
        if (even + odd).is_finite() {
            table += &format!("{even},{odd}\n");
            truths.push((ray % 2, stored_hz(ray, gate)));
        }
    }
    let command = "unfold --prf-hz 1000,750 --max-doppler-hz 1500 --csv - --format jsonl";
    let rows = Folder::new().run_with_input(command, table.as_bytes()).jsonl();
    let is_right = |(row, (prf, true_hz)): &(&Value, (usize, f64))| {
        fold(row["by_prf_hz"][prf].as_f64().unwrap() - true_hz, 3000.0).abs() < 0.5 * HZ_PER_MPS
    };
    let right = rows.iter().zip(truths).filter(is_right).count();
    println!("{right} of {} gates", rows.len());
    assert!(rows.len() == 26_339 && right as f64 >= 0.995 * rows.len() as f64);
}
