//! A flag's value as one number, a list, or `START:STOP:STEP`.

use std::str::FromStr;

const MOST_POINTS: f64 = 100_000.0;

#[derive(Clone)]
pub(crate) struct Sweep(pub(crate) Vec<f64>);

impl FromStr for Sweep {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut values = Vec::new();
        for piece in text.split(',') {
            let numbers: Vec<f64> = piece.split(':').map(number).collect::<Result<_, _>>()?;
            match numbers[..] {
                [value] => values.push(value),
                [start, stop, step] => values.extend(steps(start, stop, step)?),
                _ => return Err("write a sweep as START:STOP:STEP, such as 0:20:0.5".into()),
            }
        }
        Ok(Self(values))
    }
}

fn number(text: &str) -> Result<f64, String> {
    let finite = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    finite.ok_or_else(|| format!("{text:?} is not a finite number"))
}

/// From `start` up to and including `stop`.
fn steps(start: f64, stop: f64, step: f64) -> Result<impl Iterator<Item = f64>, String> {
    let count = ((stop - start) / step + 1e-9).floor();
    if step == 0.0 || count < 0.0 {
        return Err(format!("steps of {step} never lead from {start} to {stop}"));
    }
    if count > MOST_POINTS {
        return Err(format!("a sweep may take {MOST_POINTS} steps; use a larger step than {step}"));
    }
    // Rounding to the decimals that were typed makes 3 × 0.1 come out as 0.3.
    let decimals = |value: f64| value.to_string().split_once('.').map_or(0, |parts| parts.1.len());
    let decimals = decimals(start).max(decimals(step));
    Ok((0..=count as u32).map(move |index| {
        let value = start + f64::from(index) * step;
        format!("{value:.decimals$}").parse().map_or(value, |typed: f64| typed + 0.0)
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_hit_the_decimals_that_were_meant() {
        let values = |text: &str| text.parse::<Sweep>().unwrap().0;
        assert_eq!(values("-0.3:0.3:0.1"), [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]);
        assert_eq!(values("7,5:0:-2"), [7.0, 5.0, 3.0, 1.0]);
        assert_eq!(values("2:2:1"), [2.0]);
    }
}
