//! Round values along a scale, and their labels.

use crate::axis::Scale;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tick {
    pub(crate) fraction: f64,
    pub(crate) label: String,
}

/// At most about `most` ticks.
pub(crate) fn ticks(scale: &Scale, most: f64) -> Vec<Tick> {
    let most = most.max(3.0);
    let span = scale.high - scale.low;
    let labelled = match scale.is_log() {
        false => even(scale.low, scale.high, most),
        true if span < 1.0 => even(10f64.powf(scale.low), 10f64.powf(scale.high), most - 1.0),
        true if span < 2.0 => within_decades(scale.low),
        true => decades(scale.low, scale.high, most),
    };
    labelled
        .into_iter()
        .map(|(value, label)| Tick {
            fraction: scale.fraction(value),
            label: label.replace('-', "−"),
        })
        .filter(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction))
        .collect()
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    let fits = |step: &f64| *step >= least * (1.0 - 1e-9);
    [1.0, 2.0, 5.0].map(|digit| digit * decade).into_iter().find(fits).unwrap_or(10.0 * decade)
}

fn multiples(step: f64, low: f64, most: f64) -> impl Iterator<Item = f64> {
    let first = (low / step).floor();
    // Adding zero turns -0 into 0.
    (0..most as u32 + 3).map(move |index| (first + f64::from(index)) * step + 0.0)
}

fn even(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
    let step = round_step(high / most - low / most);
    let decade = |value: f64| (value.log10() + 1e-9).floor();
    let largest = low.abs().max(high.abs());
    let label = |value: f64| match value {
        _ if (1e-4..1e7).contains(&largest) => {
            format!("{value:.*}", (-decade(step)).clamp(0.0, 18.0) as usize)
        }
        0.0 => "0".to_owned(),
        _ => format!("{value:.*e}", (decade(largest) - decade(step)).clamp(0.0, 16.0) as usize),
    };
    multiples(step, low, most).map(|value| (value, label(value))).collect()
}

fn within_decades(low: f64) -> Vec<(f64, String)> {
    let first = low.floor() as i32;
    (first..first + 3)
        .flat_map(|exponent| [1, 2, 5].map(|digit| power(digit, exponent, first.abs() <= 3)))
        .collect()
}

fn decades(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
    let step = round_step((high - low) / most).max(1.0);
    let is_plain = low > -3.5 && high < 4.5;
    multiples(step, low, most).map(|exponent| power(1, exponent as i32, is_plain)).collect()
}

fn power(digit: u8, exponent: i32, is_plain: bool) -> (f64, String) {
    let value = f64::from(digit) * 10f64.powf(f64::from(exponent));
    let label = match digit {
        _ if is_plain || exponent == 0 => format!("{value:.*}", (-exponent).max(0) as usize),
        1 => format!("10{}", superscript(exponent)),
        _ => format!("{digit}·10{}", superscript(exponent)),
    };
    (value, label)
}

fn superscript(number: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |sign: char| sign.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    number.to_string().chars().map(raise).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Axis;

    fn labels(axis: Axis, low: f64, high: f64) -> String {
        let axis = axis.with_limits(low, high);
        let ticks = ticks(&axis.scale([], 0.0).unwrap(), 5.0);
        ticks.into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn linear_labels_are_round_and_distinct() {
        let linear = |low, high| labels(Axis::linear(""), low, high);
        assert_eq!(linear(-0.2, 0.3), "−0.2 −0.1 0.0 0.1 0.2 0.3");
        assert_eq!(linear(9990.0, 10031.0), "9990 10000 10010 10020 10030");
        assert_eq!(linear(0.0, 2e-9), "0 5.0e−10 1.0e−9 1.5e−9 2.0e−9");
    }

    #[test]
    fn log_labels_reach_tiny_values() {
        let log = |low, high| labels(Axis::log(""), low, high);
        assert_eq!(log(1e-300, 1.0), "10⁻³⁰⁰ 10⁻²⁰⁰ 10⁻¹⁰⁰ 1");
        assert_eq!(log(1e-3, 1.0), "0.001 0.01 0.1 1");
        assert_eq!(log(0.04, 1.0), "0.05 0.1 0.2 0.5 1");
        assert_eq!(log(0.3, 1.0), "0.4 0.6 0.8 1.0");
    }
}
