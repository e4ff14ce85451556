//! Draws a chart and a heat map into the file named on the command line, or `gallery.png`.

use subpulse_plot::{Axis, Chart, Figure, Format, HeatMap, Series};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "gallery.png".to_owned());
    let figure = Figure::new([error_rates()?.into(), point_response()?.into()])
        .with_columns(2)
        .with_panel_size(400, 280)
        .with_title("Gallery")
        .with_subtitle("A chart with a log axis, and a heat map with a mark");
    std::fs::write(&path, figure.render(Format::from_path(&path)?)?)?;
    println!("wrote {path}");
    Ok(())
}

fn error_rates() -> Result<Chart, subpulse_plot::Error> {
    let snr_db: Vec<f64> = (0..=80).map(|step| f64::from(step) / 4.0).collect();
    let curve = |rate: fn(f64) -> f64| -> Vec<f64> {
        snr_db.iter().map(|db| rate(10f64.powf(db / 10.0))).collect()
    };
    let steady = curve(|snr| 0.5 * (-snr / 2.0).exp());
    let fading = curve(|snr| 1.0 / (2.0 + snr));
    let made_up = Series::points(&[4.0, 10.0, 14.0], &[0.14, 3e-3, 2e-6])?
        .with_intervals(&[0.1, 1e-3, 0.0], &[0.2, 9e-3, 2e-5])?;
    Ok(Chart::new(Axis::linear("SNR (dB)"), Axis::log("Error rate").with_limits(1e-12, 1.0))
        .with_title("Choosing between two tones")
        .with_series(Series::line(&snr_db, &steady)?.with_label("steady"))
        .with_series(Series::dashed(&snr_db, &fading)?.with_label("fading"))
        .with_series(made_up.with_color(0).with_label("made up")))
}

fn point_response() -> Result<HeatMap, subpulse_plot::Error> {
    let range_km: Vec<f64> = (0..300).map(|cell| 9.0 + f64::from(cell) / 150.0).collect();
    let speed_mps: Vec<f64> = (0..200).map(|cell| 800.0 + f64::from(cell)).collect();
    let sinc_db = |x: f64| if x == 0.0 { 0.0 } else { 20.0 * (x.sin() / x).abs().log10() };
    let power_db: Vec<f64> = speed_mps
        .iter()
        .map(|speed| sinc_db((speed - 900.0) / 5.0))
        .flat_map(|row_db| range_km.iter().map(move |km| row_db + sinc_db((km - 10.0) * 25.0)))
        .collect();
    let map = HeatMap::new(
        (Axis::linear("Range (km)"), &range_km),
        (Axis::linear("Range rate (m/s)"), &speed_mps),
        (Axis::linear("Power (dB)").with_limits(-50.0, 0.0), &power_db),
    )?;
    Ok(map.with_title("A point target").with_mark(10.0, 900.0, "10 km, 900 m/s"))
}
