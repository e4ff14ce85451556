//! Outvotes a burst that was jammed, and shows how much error the PRFs can bear.

use subpulse_ccrt::{Error, Unfolder};

fn main() -> Result<(), Error> {
    let prfs_hz = [1523.4, 1811.9, 2093.7, 2311.2, 1687.3];
    let unfolder = Unfolder::new(&prfs_hz, -140e3..=140e3)?;
    for votes in (2..=prfs_hz.len()).rev() {
        let tolerance_hz = unfolder.clone().with_min_votes(votes)?.proven_tolerance();
        println!("any {votes} bursts bear errors of {tolerance_hz:.1} Hz");
    }

    let mut seen_hz = prfs_hz.map(|prf_hz| Some(81_250.0 % prf_hz));
    seen_hz[1] = Some(77.0);
    match unfolder.with_tolerance(5.0)?.with_min_votes(4)?.unfold(&seen_hz)? {
        Some(target) => println!("{:.0} Hz, from {:.0?}", target.value(), target.by_period()),
        None => println!("no four bursts agree"),
    }
    Ok(())
}
