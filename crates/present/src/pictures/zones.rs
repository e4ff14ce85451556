//! `plan --plot`: where a radar's bursts are eclipsed or blind.

use subpulse_plan::Analysis;
use subpulse_plot::{Axis, Chart, Figure, HeatMap, Series};

use super::counted;
use super::units::{METRES, METRES_A_SECOND, Unit};

pub fn blind_zones(analysis: &Analysis) -> anyhow::Result<Figure> {
    let (zones, bursts) = (analysis.blind_zones(), analysis.radar().bursts().len());
    let (length, speed) =
        (Unit::suiting(METRES, zones.range_m()), Unit::suiting(METRES_A_SECOND, zones.speed_mps()));
    let ranges = length.of_all(zones.range_m());
    // A pixel shows its highest cell, so counting the lost bursts keeps narrow zones in sight.
    let lost: Vec<f64> = zones.bursts().map(|seeing| (bursts - seeing) as f64).collect();
    let map = HeatMap::new(
        (length.axis("Range"), &ranges),
        (speed.axis("Speed"), &speed.of_all(zones.speed_mps())),
        (Axis::linear("Bursts lost").with_limits(0.0, bursts as f64), &lost),
    )?;
    let eclipsed: Vec<f64> =
        zones.bursts_by_range().map(|seeing| (bursts - seeing) as f64).collect();
    let chart = Chart::new(
        length.axis("Range"),
        Axis::linear("Bursts lost").with_limits(-0.2, bursts as f64),
    )
    .with_series(Series::line(&ranges, &eclipsed)?);
    let panels = [
        map.with_title("Eclipsed, or hidden by a clutter notch").into(),
        chart.with_title("Eclipsed alone").into(),
    ];
    let title = format!("Blind zones of {}", counted(bursts as u64, "burst", "bursts"));
    Ok(Figure::new(panels).with_panel_size(760, 280).with_title(title))
}
