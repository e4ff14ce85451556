//! Reads finished pictures as a person would: by their tick labels and their colours.

use std::io::Cursor;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use subpulse_plot::{Axis, Chart, Error, Figure, Format, HeatMap, Panel, Series};

const BRIGHTEST: [u8; 3] = [252, 255, 164];
const BLUE: [u8; 3] = [0, 114, 178];

fn svg(figure: &Figure) -> String {
    String::from_utf8(figure.render(Format::Svg).unwrap()).unwrap()
}

/// Where the label `text` is centred, in points.
fn label_place(svg: &str, text: &str) -> (f64, f64) {
    let document = roxmltree::Document::parse(svg).unwrap();
    let label = document.descendants().find(|n| n.has_tag_name("text") && n.text() == Some(text));
    let label = label.unwrap_or_else(|| panic!("no label {text}"));
    let number = |name| label.attribute(name).unwrap().parse::<f64>().unwrap();
    (number("x"), number("y") - 4.0)
}

/// The centre of the PNG's pixels of one colour left of `right`, in points.
fn centre_of(figure: &Figure, color: [u8; 3], right: f64) -> (f64, f64) {
    let png = figure.render(Format::Png).unwrap();
    let mut reader = png::Decoder::new(Cursor::new(png)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let places: Vec<_> = (pixels.chunks(3).enumerate())
        .filter(|(_, pixel)| *pixel == color)
        .map(|(at, _)| ((at % width) as f64 / 2.0 + 0.25, (at / width) as f64 / 2.0 + 0.25))
        .filter(|place| place.0 < right)
        .collect();
    assert!(!places.is_empty(), "nothing has the colour {color:?}");
    let sum = places.iter().fold((0.0, 0.0), |sum, place| (sum.0 + place.0, sum.1 + place.1));
    (sum.0 / places.len() as f64, sum.1 / places.len() as f64)
}

fn assert_near(found: (f64, f64), expected: (f64, f64)) {
    let distance = (found.0 - expected.0).abs().max((found.1 - expected.1).abs());
    assert!(distance <= 1.0, "{found:?} is not at {expected:?}");
}

fn steps(first: f64, last: f64, count: usize) -> Vec<f64> {
    (0..count).map(|index| first + (last - first) * index as f64 / (count - 1) as f64).collect()
}

#[test]
fn a_peak_sits_at_its_axis_value() {
    let mut wrapped = steps(-1000.0, 1000.0, 21);
    wrapped.rotate_left(10);
    for (x, y) in [
        (steps(100.0, 200.0, 11), steps(-1000.0, 1000.0, 21)),
        (steps(200.0, 100.0, 11), steps(1000.0, -1000.0, 21)),
        (steps(100.0, 200.0, 11), wrapped),
        (steps(100.0, 200.0, 2001), steps(-1000.0, 1000.0, 1001)),
    ] {
        let cell = |x: f64, y: f64| f64::from((x - 120.0).abs() + (y - 500.0).abs() < 1e-6);
        let values: Vec<_> = y.iter().flat_map(|&y| x.iter().map(move |&x| cell(x, y))).collect();
        let axis = || Axis::linear("");
        let map = HeatMap::new((axis(), &x), (axis(), &y), (axis(), &values)).unwrap();
        let figure = Figure::new([map.clone().into()]);
        let labels = svg(&figure);
        let expected = (label_place(&labels, "120").0, label_place(&labels, "500").1);
        assert_near(centre_of(&figure, BRIGHTEST, label_place(&labels, "200").0), expected);

        let marked = svg(&Figure::new([map.with_mark(120.0, 500.0, "").into()]));
        let ring = format!(r#"<circle cx="{:.1}" cy="{:.1}""#, expected.0, expected.1);
        assert!(marked.contains(&ring), "no {ring}");
        assert!(marked.len() < 10_000, "{} bytes", marked.len());
    }
}

#[test]
fn a_point_sits_at_its_value_on_a_log_axis() {
    let x = Axis::linear("").with_limits(0.0, 10.0);
    let chart = Chart::new(x, Axis::log("").with_limits(1e-100, 1.0))
        .with_series(Series::points(&[3.0], &[1e-70]).unwrap());
    let figure = Figure::new([chart.into()]);
    let labels = svg(&figure);
    let expected = (label_place(&labels, "3").0, label_place(&labels, "10⁻⁷⁰").1);
    assert_near(centre_of(&figure, BLUE, f64::MAX), expected);
}

#[test]
fn a_long_line_stays_small_and_keeps_its_spike() {
    let x = steps(0.0, 1.0, 200_000);
    let mut y = vec![0.0; x.len()];
    y[123_456] = 50.0;
    let chart = Chart::new(Axis::linear(""), Axis::linear(""));
    let svg = svg(&Figure::new([chart.with_series(Series::line(&x, &y).unwrap()).into()]));
    let line = svg.lines().find(|line| line.contains("#0072b2")).unwrap();
    assert!(line.contains(&format!(",{:.1} ", label_place(&svg, "50").1)));
    assert!(svg.len() < 25_000, "{} bytes", svg.len());
}

#[test]
fn panels_line_up_and_share_a_colour_bar() {
    let axis = |label| Axis::linear(label);
    let map = |label| {
        Panel::from(
            HeatMap::new((axis(label), &[0.0]), (axis(""), &[0.0]), (axis("dB"), &[0.0])).unwrap(),
        )
    };
    let panels = [map("wide").with_full_width(), map("left"), map("right"), map("below")];
    let svg = svg(&Figure::new(panels).with_columns(2));
    let [wide, left, right, below] =
        ["wide", "left", "right", "below"].map(|label| label_place(&svg, label));
    assert_eq!((wide.0, left.1, below.0), (left.0.midpoint(right.0), right.1, left.0));
    assert!(wide.1 < left.1 && left.1 < below.1);
    assert_eq!(svg.matches(">dB<").count(), 3);
}

#[test]
fn markup_stays_text() {
    let text = r#"<b a="1">&amp;]]></b>"#;
    let series = Series::line(&[0.0], &[0.0]).unwrap().with_label(text);
    let chart = Chart::new(Axis::linear(text), Axis::linear("a\0b\u{ffff}c")).with_title(text);
    let svg = svg(&Figure::new([chart.with_series(series).into()]).with_title(text));
    let document = roxmltree::Document::parse(&svg).unwrap();
    let count =
        |text| document.descendants().filter(|n| n.is_text() && n.text() == Some(text)).count();
    assert_eq!((count(text), count("a b c")), (5, 1));
}

#[test]
fn bad_input_is_named() {
    let axis = || Axis::linear("Range");
    let message = |error: Error| error.to_string();
    assert!(message(Series::line(&[1.0], &[]).unwrap_err()).contains("y has 0 values"));
    let map = |x, values| HeatMap::new((axis(), x), (axis(), &[0.0]), (axis(), values));
    assert!(message(map(&[0.0], &[1.0, 2.0]).unwrap_err()).contains("2 values"));
    assert!(message(map(&[f64::NAN], &[1.0]).unwrap_err()).contains("NaN"));
    let figure = |y| Figure::new([Chart::new(axis(), y).into()]);
    let refusal = |figure: Figure| message(figure.render(Format::Png).unwrap_err());
    assert!(refusal(figure(Axis::log("P").with_limits(0.0, 1.0))).contains("from 0 to 1"));
    assert!(refusal(figure(axis()).with_panel_size(0, 100)).contains("width is 0"));
    assert!(refusal(figure(axis()).with_panel_size(100, 3990)).contains("figure's height"));
    assert!(message(Format::from_path("a.jpg").unwrap_err()).contains("a.jpg"));
    assert_eq!(Format::from_path("a.b.SVG"), Ok(Format::Svg));
}

#[test]
fn a_figure_of_nothing_is_still_a_picture() {
    let figure = Figure::new([]).with_title("Nothing");
    assert!(figure.render(Format::Png).unwrap().starts_with(b"\x89PNG"));
    assert!(roxmltree::Document::parse(&svg(&figure)).is_ok());
}

fn awkward() -> impl Strategy<Value = f64> {
    let edges = [0.0, 1.0, 1.0 + 1e-15, 5e-324, f64::MAX, f64::MIN, f64::NAN, f64::INFINITY];
    prop_oneof![prop::sample::select(edges.to_vec()), -10.0..10.0, prop::num::f64::ANY]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_numbers_make_a_sound_picture(
        points in prop::collection::vec((awkward(), awkward()), 0..5),
        is_log: bool,
        is_zoomed: bool,
    ) {
        let (x, y): (Vec<_>, Vec<_>) = points.into_iter().unzip();
        let axis = if is_log { Axis::log("") } else { Axis::linear("") };
        let axis = if is_zoomed { axis.with_limits(1.0, 2.0) } else { axis };
        let chart = Chart::new(axis.clone(), axis.clone())
            .with_series(Series::line(&x, &y)?.with_intervals(&x, &y)?)
            .with_series(Series::dashed(&y, &x)?);
        let map = HeatMap::new((axis.clone(), &x), (axis.clone(), &[1.0]), (axis, &y));
        let panels = map.map(Panel::from).into_iter().chain([chart.into()]);
        let figure = Figure::new(panels).with_panel_size(60, 60);
        prop_assert!(figure.render(Format::Png).is_ok());
        let svg = svg(&figure);
        prop_assert!(roxmltree::Document::parse(&svg).is_ok());
        for line in svg.lines().filter(|line| !line.starts_with("<image")) {
            prop_assert!(!line.contains("NaN") && !line.contains("inf"), "{line}");
        }
    }
}
