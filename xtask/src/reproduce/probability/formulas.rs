//! The printed formulas against the corrected ones and against simulation.

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use subpulse_theory::{Event, Model, Noise};

use super::{
    AGREEMENT, LAMBDAS, SEED, SUBPULSES, TRIALS, burst, largest, model_parameters, printed,
    simulate, standard_errors,
};
use crate::reproduce::study::{Claim, Data, Study, Table};

/// A value that is in question, the exact one, and a simulation to judge between them.
#[derive(Serialize)]
struct Check {
    pulses: usize,
    m: f64,
    questioned: f64,
    exact: f64,
    simulated: f64,
}

impl Check {
    fn each(event: Event, models: &[Model], questioned: fn(&Model) -> f64) -> Result<Vec<Self>> {
        let check = |(model, seed): (&Model, u64)| {
            Ok(Self {
                pulses: model.pulses(),
                m: model.m(),
                questioned: questioned(model),
                exact: model.probabilities()?.get(event),
                simulated: simulate(*model, seed)?.get(event).value(),
            })
        };
        models.iter().zip(SEED..).map(check).collect()
    }

    fn agrees(&self, value: f64) -> bool {
        (0.0..=1.0).contains(&value) && standard_errors(self.simulated, value, TRIALS) < AGREEMENT
    }

    fn finding(&self) -> String {
        format!(
            "At M = {} and m = {} it gives {}; trials give {:.3} and the exact value is {:.3}.",
            self.pulses,
            self.m,
            shown(self.questioned),
            self.simulated,
            self.exact,
        )
    }
}

/// How the bursts divide between the outcomes.
#[derive(Serialize)]
struct Split {
    m: f64,
    both_right: f64,
    one_right: f64,
    both_wrong: f64,
    pulse_branch_wrong: f64,
}

impl Split {
    fn new(m: f64) -> Result<Self> {
        let exact = burst(7, m)?.probabilities()?;
        let (both_right, both_wrong) = (exact.pd(), exact.pfa());
        let one_right = exact.pmd() - both_wrong;
        Ok(Self { m, both_right, one_right, both_wrong, pulse_branch_wrong: exact.pfa_pp() })
    }
}

#[derive(Serialize)]
struct Results {
    printed_pd: Vec<Check>,
    printed_pfa: Vec<Check>,
    corrected_pd_in_f64: Vec<Check>,
    one_in_m_under_paper_noise: Vec<Check>,
    one_in_m_under_equal_noise: Vec<Check>,
    outcomes_for_7_pulses: Vec<Split>,
}

fn results() -> Result<Results> {
    let bursts = |points: &[(usize, f64)]| -> Result<Vec<_>> {
        points.iter().map(|&(pulses, m)| burst(pulses, m)).collect()
    };
    let blind = |noise| -> Result<_> {
        let model = |pulses| Model::new(pulses, SUBPULSES, LAMBDAS[0], LAMBDAS[1], noise);
        Check::each(Event::PdPp, &[model(7)?, model(17)?], |model| 1.0 / model.pulses() as f64)
    };
    let lengths = bursts(&[16, 32, 40, 48, 56, 64].map(|pulses| (pulses, 10.0)))?;
    Ok(Results {
        printed_pd: Check::each(
            Event::Pd,
            &bursts(&[(11, 10.0), (7, 4.0), (17, 40.0)])?,
            printed::pd,
        )?,
        printed_pfa: Check::each(
            Event::Pfa,
            &bursts(&[(7, 0.0), (7, 4.0), (17, 10.0)])?,
            printed::pfa,
        )?,
        corrected_pd_in_f64: Check::each(Event::Pd, &lengths, printed::mended_pd)?,
        one_in_m_under_paper_noise: blind(Noise::Paper)?,
        one_in_m_under_equal_noise: blind(Noise::Equal)?,
        outcomes_for_7_pulses: [1.0, 10.0, 25.0]
            .into_iter()
            .map(Split::new)
            .collect::<Result<_>>()?,
    })
}

pub(crate) fn study() -> Result<Study> {
    let results = results()?;
    let parameters = json!({"model": model_parameters(), "trials": TRIALS});
    let description = "The paper's formulas as printed, beside exact values and trials.";
    let no_signal = |noise| format!("How often the pulse branch is right with no signal: {noise}");
    Ok(Study::new("The formulas as printed")
        .with_data(Data::new("formulas", description, parameters, &results)?.with_seed(SEED))
        .with_text(
            "Each formula is evaluated as the paper prints it, and judged by 10⁶ trials of the \
             paper’s own model, with N = 8, λ₁ = 0.5 and λ₂ = 0.99.",
        )
        .with_table(table("PD, Proposition I", "As printed", &results.printed_pd))
        .with_table(table("PFA, Corollary I", "As printed", &results.printed_pfa))
        .with_table(table("PD, the corrected sum", "In plain f64", &results.corrected_pd_in_f64))
        .with_table(table(
            &no_signal("the paper’s noise"),
            "1 / M",
            &results.one_in_m_under_paper_noise,
        ))
        .with_table(table(&no_signal("equal noise"), "1 / M", &results.one_in_m_under_equal_noise))
        .with_table(split_table(&results.outcomes_for_7_pulses))
        .with_claims(claims(&results)))
}

fn shown(value: f64) -> String {
    if (1e-3..1e3).contains(&value.abs()) { format!("{value:.4}") } else { format!("{value:.1e}") }
}

fn table(caption: &str, questioned: &str, checks: &[Check]) -> Table {
    let row = |check: &Check| {
        let values = [check.questioned, check.exact, check.simulated].map(shown);
        [check.pulses.to_string(), check.m.to_string()].into_iter().chain(values)
    };
    Table::new(caption, ["M", "m", questioned, "Exact", "Trials"], checks.iter().map(row))
}

fn split_table(splits: &[Split]) -> Table {
    let header = ["m", "Both right: PD", "One right", "Both wrong: PFA", "Baseline’s PFA"];
    let row = |split: &Split| {
        let shares =
            [split.both_right, split.one_right, split.both_wrong, split.pulse_branch_wrong];
        [split.m.to_string()].into_iter().chain(shares.map(shown))
    };
    Table::new("What PFA leaves out, for 7 pulses", header, splits.iter().map(row))
}

fn claims(results: &Results) -> [Claim; 5] {
    let of_paper = |statement, checks: &[Check]| {
        let holds = checks.iter().all(|check| check.agrees(check.questioned));
        Claim::of_paper(statement, checks[0].finding(), holds)
    };
    let sums = &results.corrected_pd_in_f64;
    let error = |check: &Check| (check.questioned / check.exact - 1.0).abs();
    let (short, long, split) = (&sums[0], &sums[sums.len() - 1], &results.outcomes_for_7_pulses[1]);
    let blind = &results.one_in_m_under_paper_noise;
    [
        of_paper("Proposition I gives PD.", &results.printed_pd),
        of_paper("Corollary I gives PFA.", &results.printed_pfa),
        Claim::of_paper(
            "The target’s cell is a signal plus the same noise as the others.",
            format!(
                "Then with no signal it would win 1 time in {}, or {:.3}. In the model it wins {:.3}.",
                blind[0].pulses, blind[0].questioned, blind[0].exact,
            ),
            blind.iter().all(|check| check.agrees(check.questioned)),
        ),
        Claim::of_paper(
            "PFA is the probability of a wrong Doppler estimate.",
            format!(
                "At M = 7 and m = {}, PFA is {:.2}, but in another {:.2} of bursts one branch is wrong.",
                split.m, split.both_wrong, split.one_right,
            ),
            largest(results.outcomes_for_7_pulses.iter().map(|split| split.one_right)) < 0.01,
        ),
        Claim::of_project(
            "Corrected, the sum is right for short bursts, but in plain f64 it fails for long ones.",
            format!("For {} pulses it is good to 1e-9. {}", short.pulses, long.finding()),
            error(short) < 1e-9 && error(long) > 1.0 && sums.iter().all(|at| at.agrees(at.exact)),
        ),
    ]
}
