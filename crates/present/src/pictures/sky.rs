//! Directions on a map of the sky, in which angles from its middle are true.

use subpulse::array::vector::dot;
use subpulse::{Bearing, Direction, Radar};
use subpulse_plot::{Axis, Chart, Panel, Series};

const GREY: usize = 7;

#[derive(Clone, Copy)]
pub(super) struct SkyMap {
    middle: Direction,
    pub(super) reach_deg: f64,
}

impl SkyMap {
    /// All above the horizon.
    pub(super) const OVERHEAD: Self = Self { middle: Direction::ZENITH, reach_deg: 90.0 };

    /// Of its field of view, if it gives directions.
    pub(super) fn of(radar: &Radar) -> Option<Self> {
        let array = radar.array().filter(|array| !array.positions_m().is_empty())?;
        Some(Self { middle: array.middle(), reach_deg: array.max_off_axis_deg() })
    }

    /// The names of its axes, and their directions.
    pub(super) fn axes(&self) -> ([&'static str; 2], [[f64; 3]; 2]) {
        match self.middle.elevation_deg().abs() == 90.0 {
            true => (["East", "North"], [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]),
            false => (["Right of the axis", "Above the axis"], self.middle.tangents()),
        }
    }

    pub(super) fn place_deg(&self, direction: Direction) -> [f64; 2] {
        let [across, up] = self.axes().1.map(|axis| dot(axis, direction.unit()));
        let (sin, cos) = up.atan2(across).sin_cos();
        [cos, sin].map(|part| part * direction.angle_to_deg(self.middle))
    }

    /// Each of `sets` has a colour of its own, and a label that may be empty. `aspect` is the panel's width over its height.
    pub(super) fn panel(
        &self,
        title: &str,
        sets: &[(String, Vec<Direction>)],
        aspect: f64,
    ) -> anyhow::Result<Panel> {
        let all = sets.iter().flat_map(|set| &set.1);
        let edge_deg =
            1.05 * all.map(|one| one.angle_to_deg(self.middle)).fold(self.reach_deg, f64::max);
        let [across, up] = self.axes().0.map(|name| Axis::linear(format!("{name} (°)")));
        let mut chart = Chart::new(
            across.with_limits(-aspect * edge_deg, aspect * edge_deg),
            up.with_limits(-edge_deg, edge_deg),
        );
        let rim = (0..=120).map(|step| f64::from(3 * step).to_radians().sin_cos());
        let (x, y): (Vec<_>, Vec<_>) =
            rim.map(|(sin, cos)| (self.reach_deg * cos, self.reach_deg * sin)).unzip();
        chart = chart.with_series(Series::dashed(&x, &y)?.with_color(GREY));
        for (color, (label, directions)) in sets.iter().enumerate() {
            let [x, y] = [0, 1].map(|axis| {
                Vec::from_iter(directions.iter().map(|&one| self.place_deg(one)[axis]))
            });
            chart = chart.with_series(Series::points(&x, &y)?.with_color(color).with_label(label));
        }
        Ok(chart.with_title(title).into())
    }

    /// The same for measured directions, with those in doubt apart.
    pub(super) fn of_bearings(&self, bearings: &[Bearing], aspect: f64) -> anyhow::Result<Panel> {
        let set = |(label, is_ambiguous): (&str, bool)| {
            let own = Vec::from_iter(
                bearings
                    .iter()
                    .filter(|one| one.is_ambiguous() == is_ambiguous)
                    .map(Bearing::direction),
            );
            (if own.is_empty() { String::new() } else { label.to_owned() }, own)
        };
        self.panel("Directions", &[("sure", false), ("in doubt", true)].map(set), aspect)
    }
}
