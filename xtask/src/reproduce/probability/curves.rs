//! PD and PFA against SNR, per PRF and for the CCRT, with the baseline and Monte-Carlo points.

use anyhow::Result;
use serde_json::{Map, Value, json};
use subpulse_montecarlo::{Estimates, Experiment, Sampling};
use subpulse_plot::{Axis, Chart, Figure, Panel, Series};
use subpulse_theory::{Dwell, Event, Probabilities};

use super::{
    AGREEMENT, Dots, PULSES, SEED, TRIALS, burst, grid, largest, model_parameters, simulate,
    standard_errors,
};
use crate::reproduce::study::{Claim, Data, Study};

const SPAN_DB: (f64, f64) = (-10.0, 14.0);
const LINE_STEP_DB: f64 = 0.5;
/// Every so many points of a line get trials.
const DOT_STRIDE: usize = 4;
const RARE_TRIALS: u64 = 20_000;

/// One PRF, or all four under the 4-of-4 rule.
struct Curve {
    pulses: Vec<usize>,
    exact: Vec<Probabilities>,
    plain: Vec<Estimates>,
    rare: Vec<Estimates>,
}

fn line_snr_db() -> Vec<f64> {
    grid(SPAN_DB.0, SPAN_DB.1, LINE_STEP_DB)
}

fn dot_snr_db() -> Vec<f64> {
    line_snr_db().into_iter().step_by(DOT_STRIDE).collect()
}

pub(crate) fn study() -> Result<Study> {
    let mut seeds = SEED..;
    let each = PULSES.iter().map(|&pulses| Curve::new(&[pulses], &mut seeds));
    let (each, all) = (each.collect::<Result<Vec<_>>>()?, [Curve::new(&PULSES, &mut seeds)?]);
    let parameters = json!({
        "model": model_parameters(),
        "snr": "s lambda1^2 m",
        "trials": TRIALS,
        "rare_event_trials": RARE_TRIALS,
        "seeds": "each point takes the next seed",
    });
    let results = json!({
        "snr_db": line_snr_db(),
        "trial_snr_db": dot_snr_db(),
        "per_prf": each.iter().map(Curve::results).collect::<Vec<_>>(),
        "ccrt": all[0].results(),
    });
    let description = "The five probabilities against SNR, exactly and by Monte-Carlo.";
    let linear = |title, curves: &[Curve], events: [Event; 2]| {
        let y = Axis::linear(events[0].key().to_uppercase()).with_limits(-0.02, 1.02);
        panel(title, y, curves, events, |curve| &curve.plain)
    };
    let tail = |title, curves: &[Curve]| {
        panel(title, Axis::log("PFA"), curves, [Event::Pfa, Event::PfaPp], |curve| &curve.rare)
    };
    let panels = [
        linear("PD per PRF", &each, [Event::Pd, Event::PdPp])?,
        linear("PFA per PRF", &each, [Event::Pfa, Event::PfaPp])?,
        linear("PD of the CCRT", &all, [Event::Pd, Event::PdPp])?,
        linear("PFA of the CCRT", &all, [Event::Pfa, Event::PfaPp])?,
    ];
    let tails = [tail("PFA per PRF", &each)?, tail("PFA of the CCRT", &all)?];
    Ok(Study::new("PD and PFA against SNR")
        .with_data(Data::new("probabilities", description, parameters, results)?.with_seed(SEED))
        .with_text(
            "The paper’s model with its formulas corrected, at N = 8, λ₁ = 0.5 and λ₂ = 0.99, \
             against SNR₁ as the paper defines it. PD is the chance that both branches pick the \
             target’s bin, and PFA the chance that both pick a wrong one.",
        )
        .with_figure(
            "probabilities",
            &Figure::new(panels).with_columns(2).with_panel_size(470, 260),
            "Lines are exact; dashed lines are pulse processing alone; each dot is 10⁶ trials.",
        )?
        .with_figure(
            "probability-tails",
            &Figure::new(tails).with_columns(2).with_panel_size(470, 260),
            format!("The same PFA on a log scale. Each dot is {RARE_TRIALS} rare-event trials."),
        )?
        .with_claims(paper_claims(&each, &all[0]))
        .with_claims(trial_claims(each.iter().chain(&all))))
}

impl Curve {
    fn new(pulses: &[usize], seeds: &mut impl Iterator<Item = u64>) -> Result<Self> {
        let bursts = pulses.iter().map(|&pulses| burst(pulses, 0.0)).collect::<Result<Vec<_>>>()?;
        let at = |snr_db| Dwell::new(&bursts)?.with_snr_db(snr_db);
        let exact = line_snr_db().into_iter().map(|snr_db| at(snr_db)?.probabilities());
        let exact = exact.collect::<Result<_, _>>()?;
        let mut curve =
            Self { pulses: pulses.to_vec(), exact, plain: Vec::new(), rare: Vec::new() };
        for (snr_db, seed) in dot_snr_db().into_iter().zip(seeds) {
            curve.plain.push(simulate(at(snr_db)?, seed)?);
            curve
                .rare
                .push(Experiment::new(at(snr_db)?, Sampling::RareEvent, RARE_TRIALS, seed)?.run());
        }
        Ok(curve)
    }

    fn line(&self, event: Event) -> Vec<f64> {
        self.exact.iter().map(|exact| exact.get(event)).collect()
    }

    fn at(&self, snr_db: f64) -> Probabilities {
        self.exact[((snr_db - SPAN_DB.0) / LINE_STEP_DB).round() as usize]
    }

    /// The most by which the baseline's PD passes ours, from `snr_db` up.
    fn pd_gap_from(&self, snr_db: f64) -> f64 {
        let points = grid(snr_db, SPAN_DB.1, LINE_STEP_DB).into_iter().map(|db| self.at(db));
        largest(points.map(|exact| exact.pd_pp() - exact.pd()))
    }

    fn results(&self) -> Value {
        let by_event = |value: &dyn Fn(Event) -> Value| -> Map<_, _> {
            Event::ALL.iter().map(|&event| (event.key().to_owned(), value(event))).collect()
        };
        json!({
            "pulses": self.pulses,
            "exact": by_event(&|event| json!(self.line(event))),
            "plain_trials": by_event(&|event| json!(dots(&self.plain, event))),
            "rare_event_trials": {"pfa": dots(&self.rare, Event::Pfa)},
        })
    }
}

fn dots(runs: &[Estimates], event: Event) -> Dots {
    Dots::new(runs.iter().map(|run| run.get(event)))
}

fn panel(
    title: &str,
    y: Axis,
    curves: &[Curve],
    [event, baseline]: [Event; 2],
    runs: fn(&Curve) -> &[Estimates],
) -> Result<Panel> {
    let mut chart = Chart::new(Axis::linear("SNR₁ (dB)"), y).with_title(title);
    for (color, curve) in curves.iter().enumerate() {
        let label = match curve.pulses[..] {
            [pulses] => format!("M = {pulses}"),
            _ => "all four PRFs".to_owned(),
        };
        for series in [
            Series::line(&line_snr_db(), &curve.line(event))?.with_label(label),
            Series::dashed(&line_snr_db(), &curve.line(baseline))?,
            dots(runs(curve), event).series(&dot_snr_db())?,
        ] {
            chart = chart.with_series(series.with_color(color));
        }
    }
    Ok(chart.into())
}

fn paper_claims(each: &[Curve], all: &Curve) -> [Claim; 6] {
    let (short, long) = (&each[0], &each[each.len() - 1]);
    let ([pd_short, pd_long], [pfa_short, pfa_long]) = (
        [short, long].map(|curve| curve.at(4.0).pd()),
        [short, long].map(|curve| curve.at(0.0).pfa()),
    );
    let [high_gap, any_gap] = [5.0, SPAN_DB.0]
        .map(|from_db| largest(each.iter().map(|curve| curve.pd_gap_from(from_db))));
    let (one, four, four_gap) = (short.at(5.0), all.at(2.0), all.pd_gap_from(SPAN_DB.0));
    [
        Claim::of_paper(
            "At a given SNR₁, PD rises with the number of pulses.",
            format!(
                "At 4 dB it is {pd_short:.2} for 7 pulses and {pd_long:.2} for 17. SNR₁ already \
                 holds the gain of integration, so more pulses only add rival cells."
            ),
            pd_long > pd_short,
        ),
        Claim::of_paper(
            "At a given SNR₁, PFA falls with the number of pulses.",
            format!("At 0 dB it is {pfa_short:.2} for 7 pulses and {pfa_long:.2} for 17."),
            pfa_long < pfa_short,
        ),
        Claim::of_paper(
            "PD equals the baseline’s at medium and high SNR, and is a little lower at low SNR.",
            format!(
                "It is lower by at most {high_gap:.4} from 5 dB up, and {any_gap:.3} anywhere."
            ),
            high_gap < 0.005 && any_gap < 0.1,
        ),
        Claim::of_paper(
            "PFA falls much faster than the baseline’s.",
            format!(
                "At 5 dB and 7 pulses it is {:.4} against {:.2}. But PFA counts two wrong branches \
                 and the baseline one: the share of bursts that are not right in both is {:.2}.",
                one.pfa(),
                one.pfa_pp(),
                one.pmd(),
            ),
            one.pfa() < 0.5 * one.pfa_pp(),
        ),
        Claim::of_paper(
            "With the CCRT, PD is the same as the baseline’s.",
            format!("They differ by at most {four_gap:.4}."),
            four_gap < 0.005,
        ),
        Claim::of_paper(
            "With the CCRT, PFA is far under the baseline’s.",
            format!(
                "At 2 dB it is {:.1e} against {:.2}, by the same unequal counting.",
                four.pfa(),
                four.pfa_pp(),
            ),
            four.pfa() < 0.5 * four.pfa_pp(),
        ),
    ]
}

fn trial_claims<'a>(curves: impl Iterator<Item = &'a Curve>) -> [Claim; 2] {
    let (mut plain, mut rare, mut smallest) = (Vec::new(), Vec::new(), 1f64);
    for curve in curves {
        for (dot, exact) in curve.exact.iter().step_by(DOT_STRIDE).enumerate() {
            let share = |event| curve.plain[dot].get(event).value();
            plain.extend(
                Event::ALL.map(|event| standard_errors(share(event), exact.get(event), TRIALS)),
            );
            rare.push(curve.rare[dot].get(Event::Pfa).covers(exact.pfa()));
            smallest = smallest.min(exact.pfa());
        }
    }
    let (count, worst) = (plain.len(), largest(plain));
    let covered = rare.iter().filter(|&&covered| covered).count();
    [
        Claim::of_project(
            "The corrected formulas agree with Monte-Carlo trials within binomial error.",
            format!("The worst of {count} estimates is {worst:.1} standard errors off."),
            worst < AGREEMENT,
        ),
        Claim::of_project(
            "Rare-event intervals hold the exact PFA about 95% of the time, however small it is.",
            format!("{covered} of {} do, down to a PFA of {smallest:.0e}.", rare.len()),
            standard_errors(covered as f64 / rare.len() as f64, 0.95, rare.len() as u64) < 2.0,
        ),
    ]
}
