use proptest::collection::vec;
use proptest::prelude::*;
use subpulse_ccrt::{Error, Moduli};

fn solve(moduli: &[u64], residues: &[i128]) -> Result<(u128, u128), Error> {
    Moduli::new(moduli)?.solve(residues).map(|found| (found.value(), found.modulus()))
}

#[test]
fn known_systems() {
    assert_eq!(solve(&[9, 10, 11], &[2, 3, 6]), Ok((83, 990)));
    assert_eq!(solve(&[70, 85], &[47, 12]), Ok((607, 1190)));
    assert_eq!(solve(&[1, 5], &[0, -1]), Ok((4, 5)));
    assert!(Moduli::new(&[9, 10, 11]).unwrap().are_coprime());
    assert!(!Moduli::new(&[9, 10, 21]).unwrap().are_coprime());
}

#[test]
fn refusals_name_the_value() {
    let message = |moduli, residues| solve(moduli, residues).unwrap_err().to_string();
    assert!(message(&[70, 85], &[47, 13]).contains("47 mod 70 and 13 mod 85"));
    assert!(message(&[7, 0], &[1, 1]).contains("modulus 1 is 0"));
    assert!(message(&[7, 9], &[1, 9]).contains("residue 9"));
    assert!(message(&[7, 9], &[1, i128::MIN]).contains("out of range"));
    assert!(message(&[7, 9], &[1]).contains("1 remainders were given for 2"));
    assert!(message(&[], &[]).contains("0 moduli"));
    assert!(message(&[u64::MAX, u64::MAX - 1, 11], &[0, 0, 0]).contains("modulus 11"));
}

#[test]
fn signed_values_follow_the_order_of_a_dft() {
    let signed = |modulus: u64| -> Vec<i128> {
        let moduli = Moduli::new(&[modulus]).unwrap();
        (0..modulus.into()).map(|bin| moduli.solve(&[bin]).unwrap().signed()).collect()
    };
    assert_eq!(signed(4), [0, 1, -2, -1]);
    assert_eq!(signed(5), [0, 1, 2, -2, -1]);
    let widest = Moduli::new(&[u64::MAX, u64::MAX - 1]).unwrap();
    assert_eq!(widest.solve(&[-3, -3]).unwrap().signed(), -3);
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn values_round_trip(
        moduli in prop_oneof![vec(1..=u64::MAX, 1..=2), vec(1..1u64 << 16, 1..=8)],
        draw: u128,
    ) {
        let solver = Moduli::new(&moduli).unwrap();
        let value = draw % solver.lcm();
        let residues: Vec<i128> = moduli.iter().map(|&m| (value % u128::from(m)) as i128).collect();
        let found = solver.solve(&residues).unwrap();
        prop_assert_eq!(found.value(), value);

        let signed: Vec<i128> = moduli.iter().map(|&m| found.signed() % i128::from(m)).collect();
        prop_assert_eq!(solver.solve(&signed).unwrap(), found);
        prop_assert!(found.signed().unsigned_abs() <= solver.lcm() / 2);
    }

    #[test]
    fn refuses_exactly_what_counting_cannot_solve(system in vec((1..16u64, 0..1000u64), 1..=4)) {
        let (moduli, residues): (Vec<u64>, Vec<i128>) =
            system.iter().map(|&(m, r)| (m, i128::from(r % m))).unzip();
        let solves = |x: &u64| system.iter().all(|&(m, r)| x % m == r % m);
        let mut counted = (0..2 * moduli.iter().product::<u64>()).filter(solves).map(u128::from);
        match (solve(&moduli, &residues), counted.next(), counted.next()) {
            (Ok(found), Some(first), Some(next)) => prop_assert_eq!(found, (first, next - first)),
            (Err(Error::Inconsistent { .. }), None, None) => {}
            other => prop_assert!(false, "{other:?}"),
        }
    }
}
