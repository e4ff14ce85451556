//! The paper's model against the paper's rule run on simulated samples, on and between bins.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::json;
use subpulse::scene::Target;
use subpulse::{Burst, Gate, Processing, Radar, Sweep, Waveform};
use subpulse_montecarlo::waveform::{GateScore, Trials};
use subpulse_plot::{Axis, Chart, Figure, Panel, Series};
use subpulse_theory::{Event, Model, Noise};

use super::{AGREEMENT, Dots, SEED, SUBPULSES, grid, largest, standard_errors};
use crate::reproduce::study::{Claim, Data, Study, Table};

const PRF_HZ: f64 = 700.0;
const PULSES: usize = 7;
const DWELLS: u64 = 2000;
/// The model is of use where it is this close; sampling alone moves a point by about 0.01.
const CLOSE: f64 = 0.05;
/// Pulse bins are 100 Hz wide and subpulse bins 40 kHz.
const CASES: [(&str, f64); 4] = [
    ("on both bins", -40_000.0),
    ("the paper’s target", -36_000.0),
    ("between pulse bins", -36_045.0),
    ("between subpulse bins", -22_000.0),
];

/// How often one rule is right, against SNR.
#[derive(Serialize, Deserialize)]
struct Rule {
    model: Vec<f64>,
    samples: Dots,
}

#[derive(Serialize, Deserialize)]
struct Case {
    name: String,
    doppler_hz: f64,
    pd: Rule,
    pfa: Rule,
    plane: Rule,
}

fn snr_db() -> Vec<f64> {
    grid(0.0, 36.0, 2.0)
}

fn radar() -> Result<Radar> {
    let builder = Radar::builder(6e9, 4e6).waveform(Waveform::lfm(2e6, 25e-6, Sweep::Up)?);
    Ok(builder.gate(Gate::new(108, 65.75e-6)?).burst(Burst::new(PRF_HZ, PULSES)?).build()?)
}

/// The model's chance that a cell of this SNR beats the rest of `cells`.
fn right(cells: usize, snr: f64) -> Result<f64> {
    Ok(Model::new(cells, 1, 1.0, 1.0, Noise::Equal)?.with_m(snr)?.probabilities()?.pd())
}

impl Case {
    fn new((name, doppler_hz): (&str, f64), seeds: impl Iterator<Item = u64>) -> Result<Self> {
        let (radar, processing) = (radar()?, Processing::new().with_subpulses(SUBPULSES)?);
        let range_rate_mps = radar.range_rate_mps(doppler_hz);
        // The target crosses the centre of its gate in the middle of the burst.
        let range_m = radar.range_m(4.0) - range_rate_mps * radar.pulse_time_s(PULSES as u64 / 2);
        let score = |(snr_db, seed)| -> Result<GateScore> {
            let trials = Trials::new(radar.clone(), processing, DWELLS, seed)?;
            Ok(trials
                .with_target(Target::new(range_m, range_rate_mps, snr_db)?)
                .at_known_gate(0)?)
        };
        let scores = snr_db().into_iter().zip(seeds).map(score).collect::<Result<Vec<_>>>()?;
        let (mut pd, mut pfa, mut plane) = (Vec::new(), Vec::new(), Vec::new());
        for score in &scores {
            let (pulse, subpulse) =
                (right(PULSES, score.pulse_snr())?, right(SUBPULSES, score.subpulse_snr())?);
            pd.push(pulse * subpulse);
            pfa.push((1.0 - pulse) * (1.0 - subpulse));
            plane.push(right(PULSES * SUBPULSES, score.plane_snr())?);
        }
        let branches =
            |event| Dots::new(scores.iter().map(move |score| score.branches().get(event)));
        Ok(Self {
            name: name.to_owned(),
            doppler_hz,
            pd: Rule { model: pd, samples: branches(Event::Pd) },
            pfa: Rule { model: pfa, samples: branches(Event::Pfa) },
            plane: Rule { model: plane, samples: Dots::new(scores.iter().map(GateScore::plane)) },
        })
    }
}

impl Rule {
    fn worst(&self, distance: impl Fn(f64, f64) -> f64) -> f64 {
        largest(
            self.samples
                .estimate
                .iter()
                .zip(&self.model)
                .map(|(&found, &model)| distance(found, model)),
        )
    }

    fn gap(&self) -> f64 {
        self.worst(|found, model| (found - model).abs())
    }

    fn errors(&self) -> f64 {
        self.worst(|found, model| standard_errors(found, model, DWELLS))
    }
}

pub(crate) fn study() -> Result<Study> {
    let mut seeds = SEED..;
    let cases =
        CASES.into_iter().map(|case| Case::new(case, &mut seeds)).collect::<Result<Vec<_>>>()?;
    let parameters = json!({
        "waveform": "the paper's LFM at 6 GHz, sampled at 4 MS/s",
        "prf_hz": PRF_HZ,
        "pulses": PULSES,
        "subpulses": SUBPULSES,
        "dwells": DWELLS,
        "seeds": "each point takes the next seed",
    });
    let description =
        "The largest-cell rule on simulated samples at a known gate, beside the model.";
    let data = Data::new(
        "model-and-samples",
        description,
        parameters,
        json!({"snr_db": snr_db(), "cases": cases}),
    )?;
    Study::drawn_from(data.with_seed(SEED).with_tolerance(2.0 / DWELLS as f64, 0.0), draw)
}

fn draw(data: Data) -> Result<Study> {
    let cases: Vec<Case> = data.result("cases")?;
    let panels = [
        panel("Both branches right (PD)", &cases, |case| &case.pd)?,
        panel("Largest cell of the M × N plane right", &cases, |case| &case.plane)?,
    ];
    Ok(Study::new("The model against samples")
        .with_data(data)
        .with_text(
            "The paper tests its formulas only against trials of its own model. Here its rule, \
             largest cell wins, runs on simulated echoes of its LFM pulse (7 pulses at 700 Hz, 8 \
             subpulses) at the target’s own gate. The model gets every advantage: equal noise, and \
             the SNR that each right cell really has. Its branches are taken as independent, since \
             their right cells come from orthogonal filters. “Between” is 0.45 of a bin off centre.",
        )
        .with_figure(
            "model-and-samples",
            &Figure::new(panels).with_columns(2).with_panel_size(470, 280),
            format!(
                "Lines are the model and each dot is {DWELLS} dwells. On the centre of a subpulse \
                 bin the matched filter is in a null, so the pulse branch can at best guess."
            ),
        )?
        .with_table(table(&cases))
        .with_claims(claims(&cases)))
}

fn panel(title: &str, cases: &[Case], rule: fn(&Case) -> &Rule) -> Result<Panel> {
    let y = Axis::linear("Probability").with_limits(-0.02, 1.02);
    let mut chart =
        Chart::new(Axis::linear("SNR of the burst, before losses (dB)"), y).with_title(title);
    for (color, case) in cases.iter().enumerate() {
        let line = Series::line(&snr_db(), &rule(case).model)?.with_label(&case.name);
        let dots = rule(case).samples.series(&snr_db())?;
        chart = chart.with_series(line.with_color(color)).with_series(dots.with_color(color));
    }
    Ok(chart.into())
}

fn table(cases: &[Case]) -> Table {
    let row = |case: &Case| {
        let gaps = [&case.pd, &case.pfa, &case.plane]
            .map(|rule| format!("{:.2} ({:.1})", rule.gap(), rule.errors()));
        [case.name.clone(), format!("{:.3}", case.doppler_hz / 1e3)].into_iter().chain(gaps)
    };
    let caption = "The largest gap between samples and model (and the largest in standard errors)";
    Table::new(caption, ["Target", "Doppler (kHz)", "PD", "PFA", "Plane"], cases.iter().map(row))
}

fn claims(cases: &[Case]) -> [Claim; 3] {
    let (on_bins, paper, between) = (&cases[0], &cases[1], &cases[2..]);
    let paper_gap = paper.pd.gap().max(paper.pfa.gap());
    let between_gap = largest(between.iter().flat_map(|case| [case.pd.gap(), case.plane.gap()]));
    [
        Claim::of_project(
            "An on-bin target wins the M × N plane as often as the one-branch formula for M · N cells says.",
            format!("The worst point is {:.1} standard errors off.", on_bins.plane.errors()),
            on_bins.plane.errors() < AGREEMENT,
        ),
        Claim::of_paper(
            "The model describes the two branches (tried at −36 kHz, on a pulse bin).",
            format!(
                "With equal noise and independent branches, PD and PFA are at most \
                 {paper_gap:.2} off."
            ),
            paper_gap < CLOSE,
        ),
        Claim::of_paper(
            "One cell holds the target and all others hold noise alone (tried between bins).",
            format!(
                "The echo also fills the next bin, and the model is off by up to {:.2}.",
                between_gap,
            ),
            between_gap < CLOSE,
        ),
    ]
}
