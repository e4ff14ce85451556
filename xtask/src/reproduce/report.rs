//! The one-page HTML report. It loads nothing and runs no script.

use super::compare;
use super::study::{Block, Claim, Source, Study, Table};

pub(super) const PATH: &str = "docs/report.html";
const TITLE: &str = "Subpulse processing, reproduced";
const INTRODUCTION: &str = "García, Guerreiro, Tejerina, Santos Filho, Fraidenraich and Yacoub, in \
    “Doppler Estimation for High-Velocity Targets Using Subpulse Processing and the Classic \
    Chinese Remainder Theorem”, split each radar pulse into subpulses to keep a fast target \
    visible, and unfold its speed from several PRFs. This page recomputes their results with the \
    `subpulse` library, and tests a receiver built on them. Each verdict is computed from the \
    numbers beside it.";
const COLOPHON: &str = "`cargo xtask reproduce` writes this page. With `--check` it recomputes \
    everything and compares: each data file states its own tolerance.";

pub(super) fn render(studies: &[Study]) -> String {
    let sections: String = studies.iter().map(section).collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{TITLE}</title>\n<style>\n{}</style>\n<main>\n<h1>{TITLE}</h1>\n<p>{}</p>\n\
         {}{sections}<footer><p>{} {}</p></footer>\n</main>\n</html>\n",
        include_str!("report.css"),
        inline(INTRODUCTION),
        contents(studies),
        inline(COLOPHON),
        inline(compare::RULE),
    )
}

fn contents(studies: &[Study]) -> String {
    let row = |study: &Study| {
        let tally = |source| {
            let claims = || study.claims.iter().filter(move |claim| claim.source == source);
            match claims().count() {
                0 => "<td></td>".to_owned(),
                all => {
                    format!("<td>{} of {all}</td>", claims().filter(|claim| claim.holds).count())
                }
            }
        };
        let link = format!("<a href=\"#{}\">{}</a>", anchor(&study.title), inline(&study.title));
        format!("<tr><td>{link}</td>{}{}</tr>\n", tally(Source::Paper), tally(Source::Project))
    };
    format!(
        "<nav class=\"wide\"><table>\n<tr><th>Study</th><th>The paper’s claims that hold</th>\
         <th>This project’s claims that hold</th></tr>\n{}</table></nav>\n",
        studies.iter().map(row).collect::<String>()
    )
}

fn section(study: &Study) -> String {
    let blocks: String = study.blocks.iter().map(block).collect();
    let paths: Vec<_> = study.data.iter().map(|data| format!("`{}`", data.path())).collect();
    format!(
        "<section id=\"{}\">\n<h2>{}</h2>\n{blocks}{}{}<p class=\"note\">Data: {}</p>\n</section>\n",
        anchor(&study.title),
        inline(&study.title),
        claims(study, Source::Paper, "The paper says"),
        claims(study, Source::Project, "This project says"),
        inline(&paths.join(", ")),
    )
}

fn block(block: &Block) -> String {
    match block {
        Block::Text(text) => format!("<p>{}</p>\n", inline(text)),
        Block::Figure { svg, caption, .. } => {
            format!("<figure>\n{svg}<figcaption>{}</figcaption>\n</figure>\n", inline(caption))
        }
        Block::Table(contents) => table(contents),
    }
}

fn table(Table { caption, header, rows }: &Table) -> String {
    let is_numeric = |column: usize| {
        let is_number = |cell: &String| {
            cell.trim_start_matches(['-', '−', '+', '±']).starts_with(|c: char| c.is_ascii_digit())
        };
        rows.iter().filter_map(|row| row.get(column)).all(is_number)
    };
    let row = |tag: &str, cells: &[String]| {
        let cell = |(column, text): (usize, &String)| {
            let class = if is_numeric(column) { " class=\"number\"" } else { "" };
            format!("<{tag}{class}>{}</{tag}>", inline(text))
        };
        format!("<tr>{}</tr>\n", cells.iter().enumerate().map(cell).collect::<String>())
    };
    format!(
        "<div class=\"wide\"><table>\n<caption>{}</caption>\n{}{}</table></div>\n",
        inline(caption),
        row("th", header),
        rows.iter().map(|cells| row("td", cells)).collect::<String>(),
    )
}

fn claims(study: &Study, source: Source, heading: &str) -> String {
    let row = |Claim { statement, finding, holds, .. }: &Claim| {
        let (class, verdict) = if *holds { ("yes", "holds") } else { ("no", "does not hold") };
        format!(
            "<tr><td>{}</td><td>{}</td><td><span class=\"{class}\">{verdict}</span></td></tr>\n",
            inline(statement),
            inline(finding),
        )
    };
    let rows: String =
        study.claims.iter().filter(|claim| claim.source == source).map(row).collect();
    if rows.is_empty() {
        return rows;
    }
    format!(
        "<div class=\"wide\"><table class=\"claims\">\n\
         <tr><th>{heading}</th><th>We find</th><th>Verdict</th></tr>\n{rows}</table></div>\n"
    )
}

fn anchor(title: &str) -> String {
    let words = title.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase()
}

/// Escapes `text`, sets what is between backticks as code, and gives numbers a true minus sign.
fn inline(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let span = |(index, span): (usize, &str)| match index % 2 {
        0 => span.split_inclusive([' ', '(']).map(with_minus_sign).collect(),
        _ => format!("<code>{span}</code>"),
    };
    escaped.split('`').enumerate().map(span).collect()
}

fn with_minus_sign(word: &str) -> String {
    match word.strip_prefix('-') {
        Some(rest) if rest.starts_with(|c: char| c.is_ascii_digit()) => format!("−{rest}"),
        _ => word.to_owned(),
    }
}
