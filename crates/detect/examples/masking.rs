//! Shows which detectors still see a weak echo beside a strong one.

use subpulse_detect::{Cfar, Error};

fn main() -> Result<(), Error> {
    let mut power = vec![1.0; 200];
    power[100] = 1e4;
    power[106] = 100.0;
    for (name, cfar) in [
        ("CA", Cfar::cell_averaging(16, 1e-6)?),
        ("GO", Cfar::greatest_of(16, 1e-6)?),
        ("SO", Cfar::smallest_of(16, 1e-6)?),
        ("OS", Cfar::ordered_statistic(16, 24, 1e-6)?),
    ] {
        println!("{name}: factor {:.2}, finds cells {:?}", cfar.factor(), cfar.detect(&power)?);
    }
    Ok(())
}
