//! The 16 probabilities that the paper quotes, beside ours.

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use subpulse_plot::{Axis, Chart, Figure, Panel, Series};
use subpulse_theory::Dwell;
use subpulse_theory::Event::{self, Pd, PdPp, Pfa, PfaPp};

use super::{PULSES, burst, grid, largest, model_parameters, power};
use crate::reproduce::study::{Claim, Data, Study, Table};

/// The paper gives two decimals; this leaves room for reading them off a figure.
const CLOSE: f64 = 0.02;

struct Quote {
    event: Event,
    /// One burst, or all four under the CCRT.
    pulses: &'static [usize],
    snr_db: f64,
    value: f64,
}

const fn quote(event: Event, pulses: &'static [usize], snr_db: f64, value: f64) -> Quote {
    Quote { event, pulses, snr_db, value }
}

const PD_QUOTES: usize = 6;
const QUOTES: [Quote; 16] = [
    quote(Pd, &[7], 10.0, 0.66),
    quote(Pd, &[11], 10.0, 0.78),
    quote(Pd, &[13], 10.0, 0.85),
    quote(Pd, &[17], 10.0, 0.93),
    quote(Pd, &[7], 4.0, 0.15),
    quote(PdPp, &[7], 4.0, 0.18),
    quote(Pfa, &[7], 5.0, 0.83),
    quote(Pfa, &[11], 5.0, 0.77),
    quote(Pfa, &[13], 5.0, 0.73),
    quote(Pfa, &[17], 5.0, 0.60),
    quote(PfaPp, &[7], 5.0, 0.96),
    quote(PfaPp, &[11], 5.0, 0.97),
    quote(PfaPp, &[13], 5.0, 0.98),
    quote(PfaPp, &[17], 5.0, 0.99),
    quote(Pfa, &PULSES, 2.0, 0.54),
    quote(PfaPp, &PULSES, 2.0, 0.94),
];

/// How an SNR is turned into m.
#[derive(Clone, Copy)]
enum Scale {
    /// The paper's own definition.
    Defined,
    /// m = factor · M · SNR.
    Fitted(f64),
}

impl Scale {
    fn probability(self, event: Event, pulses: &[usize], snr_db: f64) -> Result<f64> {
        let model = |&pulses: &usize| match self {
            Self::Defined => Ok(burst(pulses, 0.0)?.with_snr_db(snr_db)?),
            Self::Fitted(factor) => burst(pulses, factor * pulses as f64 * power(snr_db)),
        };
        let bursts = pulses.iter().map(model).collect::<Result<Vec<_>>>()?;
        Ok(Dwell::new(&bursts)?.probabilities()?.get(event))
    }

    fn ours(self, quote: &Quote) -> Result<f64> {
        self.probability(quote.event, quote.pulses, quote.snr_db)
    }

    fn differences(self, quotes: &[Quote]) -> Result<Vec<f64>> {
        quotes.iter().map(|quote| Ok((self.ours(quote)? - quote.value).abs())).collect()
    }
}

#[derive(Serialize)]
struct Fit {
    factor: f64,
    worst_difference: f64,
}

/// The factor from 0.01 to 1, in steps of 0.001, whose worst difference from `quotes` is least.
fn fit(quotes: &[Quote]) -> Result<Fit> {
    let mut best = Fit { factor: f64::NAN, worst_difference: f64::INFINITY };
    for factor in grid(0.01, 1.0, 0.001) {
        let worst_difference = largest(Scale::Fitted(factor).differences(quotes)?);
        if worst_difference < best.worst_difference {
            best = Fit { factor, worst_difference };
        }
    }
    Ok(best)
}

#[derive(Serialize)]
struct Row {
    key: &'static str,
    pulses: &'static [usize],
    snr_db: f64,
    quoted: f64,
    by_definition: f64,
    by_fitted_scale: f64,
}

pub(crate) fn study() -> Result<Study> {
    let (pd_quotes, pfa_quotes) = QUOTES.split_at(PD_QUOTES);
    let (pd, pfa, both) = (fit(pd_quotes)?, fit(pfa_quotes)?, fit(&QUOTES)?);
    let row = |(index, quote): (usize, &Quote)| {
        let fitted = Scale::Fitted(if index < PD_QUOTES { pd.factor } else { pfa.factor });
        Ok(Row {
            key: quote.event.key(),
            pulses: quote.pulses,
            snr_db: quote.snr_db,
            quoted: quote.value,
            by_definition: Scale::Defined.ours(quote)?,
            by_fitted_scale: fitted.ours(quote)?,
        })
    };
    let rows = QUOTES.iter().enumerate().map(row).collect::<Result<Vec<_>>>()?;
    let parameters = json!({
        "model": model_parameters(),
        "definition": "snr = s lambda1^2 m",
        "fitted_scale": "m = factor pulses snr, with the least worst difference",
    });
    let results = json!({"values": rows, "fits": {"pd": pd, "pfa": pfa, "all": both}});
    let description = "The paper's quoted values beside ours, by its definition and by two fits.";
    let panels = [panel([Pd, PdPp], &pd)?, panel([Pfa, PfaPp], &pfa)?];
    Ok(Study::new("The quoted numbers")
        .with_data(Data::new("quoted-numbers", description, parameters, results)?)
        .with_text(format!(
            "The paper’s own definition of SNR₁ does not give the values that it quotes. Scales of \
             the form m = c · M · SNR come close, with c = {:.3} for the six PD values and \
             c = {:.3} for the ten PFA values. These are fits, made here to those very values; the \
             paper states neither.",
            pd.factor, pfa.factor,
        ))
        .with_table(table(&rows))
        .with_figure(
            "quoted-numbers",
            &Figure::new(panels).with_columns(2).with_panel_size(470, 280),
            "Our curves under the fitted scales, dashed for the baseline. Dots are the paper’s values.",
        )?
        .with_claims(claims(&pd, &pfa, &both)?))
}

fn table(rows: &[Row]) -> Table {
    let header =
        ["Value", "Pulses", "SNR₁ (dB)", "Paper", "Ours, its definition", "Ours, fitted scale"];
    let shown =
        |value: f64| if value < 1e-3 { format!("{value:.1e}") } else { format!("{value:.3}") };
    let cells = rows.iter().map(|row| {
        [
            format!("`{}`", row.key),
            row.pulses.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
            row.snr_db.to_string(),
            format!("{:.2}", row.quoted),
            shown(row.by_definition),
            shown(row.by_fitted_scale),
        ]
    });
    Table::new("All 16 quoted values; `_pp` is pulse processing alone", header, cells)
}

fn panel(events: [Event; 2], fit: &Fit) -> Result<Panel> {
    let (snr_db, name) = (grid(0.0, 16.0, 0.5), events[0].key().to_uppercase());
    let y = Axis::linear(&name).with_limits(-0.02, 1.02);
    let title = format!("{name}, with the fit m = {:.3} · M · SNR", fit.factor);
    let mut chart = Chart::new(Axis::linear("SNR (dB)"), y).with_title(title);
    for (color, pulses) in PULSES.chunks(1).chain([&PULSES[..]]).enumerate() {
        let line = |event| -> Result<Vec<f64>> {
            snr_db
                .iter()
                .map(|&db| Scale::Fitted(fit.factor).probability(event, pulses, db))
                .collect()
        };
        let quoted =
            QUOTES.iter().filter(|quote| quote.pulses == pulses && events.contains(&quote.event));
        let (x, y): (Vec<_>, Vec<_>) = quoted.map(|quote| (quote.snr_db, quote.value)).unzip();
        let label = if let [count] = pulses { format!("M = {count}") } else { "CCRT".to_owned() };
        for series in [
            Series::line(&snr_db, &line(events[0])?)?.with_label(label),
            Series::dashed(&snr_db, &line(events[1])?)?,
            Series::points(&x, &y)?,
        ] {
            chart = chart.with_series(series.with_color(color));
        }
    }
    Ok(chart.into())
}

fn claims(pd: &Fit, pfa: &Fit, both: &Fit) -> Result<[Claim; 3]> {
    let differences = Scale::Defined.differences(&QUOTES)?;
    let close = differences.iter().filter(|&&difference| difference <= CLOSE).count();
    let (right, wrong) = (&QUOTES[PD_QUOTES - 1], &QUOTES[PD_QUOTES + PULSES.len()]);
    Ok([
        Claim::of_paper(
            "The quoted values follow from the model and its definition of SNR₁.",
            format!(
                "{close} of {} are within {CLOSE} of ours; the worst is off by {:.2}.",
                QUOTES.len(),
                largest(differences),
            ),
            close == QUOTES.len(),
        ),
        Claim::of_paper(
            "The PD and PFA values share one SNR axis.",
            format!(
                "For 7 pulses the baseline is quoted as right {} of the time at {} dB, and wrong {} \
                 of the time at {} dB. The best single fitted scale misses a value by {:.2}.",
                right.value, right.snr_db, wrong.value, wrong.snr_db, both.worst_difference,
            ),
            right.value + wrong.value <= 1.0 + CLOSE,
        ),
        Claim::of_project(
            "Two fitted scales bring all 16 values within 0.06.",
            format!(
                "The worst differences are {:.3} for PD and {:.3} for PFA.",
                pd.worst_difference, pfa.worst_difference,
            ),
            pd.worst_difference.max(pfa.worst_difference) < 0.06,
        ),
    ])
}
