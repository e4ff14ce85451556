use crate::Error;

/// A labelled axis, or the colour bar of a heat map. It spans the data unless given limits.
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    label: String,
    is_log: bool,
    limits: Option<(f64, f64)>,
}

impl Axis {
    /// An evenly divided axis. Put the unit in the label: `"Range (km)"`.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), is_log: false, limits: None }
    }

    /// An axis divided in powers of ten. It has no place for values of 0 or less.
    pub fn log(label: impl Into<String>) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    /// Shows only `low..=high`. [`Figure::render`](crate::Figure::render) refuses limits that
    /// are not finite or not in order.
    #[must_use]
    pub fn with_limits(self, low: f64, high: f64) -> Self {
        Self { limits: Some((low, high)), ..self }
    }

    pub(crate) fn label(&self) -> &str {
        &self.label
    }

    /// The value in the coordinate that is even on the page: itself, or its logarithm.
    pub(crate) fn level(&self, value: f64) -> f64 {
        match self.is_log {
            true if value <= 0.0 => f64::NEG_INFINITY,
            true => value.log10(),
            false => value,
        }
    }

    /// Spans the limits, or else the finite `levels` with `margin` of their span at each end.
    pub(crate) fn scale(
        &self,
        levels: impl IntoIterator<Item = f64>,
        margin: f64,
    ) -> Result<Scale<'_>, Error> {
        let (low, high) = match self.limits {
            Some(limits) => self.checked_levels(limits)?,
            None => extent(levels, margin),
        };
        let magnitude = low.abs().max(high.abs());
        let is_flat = high - low <= (magnitude * 1e-13).max(1e-300);
        let pad = match is_flat {
            false => 0.0,
            true if self.is_log || magnitude < 1e-290 => 1.0,
            true => magnitude / 10.0,
        };
        Ok(Scale { axis: self, low: (low - pad).max(f64::MIN), high: (high + pad).min(f64::MAX) })
    }

    fn checked_levels(&self, (low, high): (f64, f64)) -> Result<(f64, f64), Error> {
        let levels = (self.level(low), self.level(high));
        if levels.0.is_finite() && levels.1.is_finite() && low <= high {
            Ok(levels)
        } else {
            Err(Error::Limits { label: self.label.clone(), low, high })
        }
    }
}

fn extent(levels: impl IntoIterator<Item = f64>, margin: f64) -> (f64, f64) {
    let (low, high) = levels
        .into_iter()
        .filter(|level| level.is_finite())
        .map(|level| (level, level))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        .unwrap_or((0.0, 1.0));
    let pad = high * margin - low * margin;
    ((low - pad).max(f64::MIN), (high + pad).min(f64::MAX))
}

/// An axis with its ends settled, as levels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Scale<'a> {
    pub(crate) axis: &'a Axis,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Scale<'_> {
    pub(crate) fn is_log(&self) -> bool {
        self.axis.is_log
    }

    /// 0 at the low end and 1 at the high end. Halving keeps the widest spans from overflowing.
    pub(crate) fn fraction_of_level(&self, level: f64) -> f64 {
        (level / 2.0 - self.low / 2.0) / (self.high / 2.0 - self.low / 2.0)
    }

    pub(crate) fn fraction(&self, value: f64) -> f64 {
        self.fraction_of_level(self.axis.level(value))
    }
}
