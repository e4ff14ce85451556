//! What a study yields: data files, figures and a section of the report.

use std::fs;
use std::path::Path;

use anyhow::Result;
use subpulse_plot::{Figure, Format};

pub(crate) use super::data::Data;
use super::files::File;

/// The report shows text, figures and tables in the order added, then the claims.
/// All text is plain, except that `backticks` mark code.
pub(crate) struct Study {
    pub(super) title: String,
    pub(super) blocks: Vec<Block>,
    pub(super) claims: Vec<Claim>,
    pub(super) data: Vec<Data>,
    draw: Option<Draw>,
}

/// Makes a study's text, figures and claims from its one data file, and adds that.
type Draw = fn(Data) -> Result<Study>;

pub(super) enum Block {
    Text(String),
    Figure { name: String, svg: String, caption: String },
    Table(Table),
}

impl Study {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        let (blocks, claims, data) = Default::default();
        Self { title: title.into(), blocks, claims, data, draw: None }
    }

    /// For results that count dwells. Rounding can move those by a whole dwell, which the data's
    /// tolerance allows for, but a figure or a verdict does not.
    pub(crate) fn drawn_from(data: Data, draw: Draw) -> Result<Self> {
        Ok(Self { draw: Some(draw), ..draw(data)? })
    }

    /// Such a study is drawn from the results under `root`, if they agree with its own.
    pub(super) fn or_committed(self, root: &Path) -> Result<Self> {
        let stored =
            |data: &Data| data.as_stored(&fs::read_to_string(root.join(data.path())).ok()?);
        match self.draw.zip(self.data.first().and_then(stored)) {
            Some((draw, data)) => draw(data),
            None => Ok(self),
        }
    }

    pub(crate) fn with_data(mut self, data: Data) -> Self {
        self.data.push(data);
        self
    }

    /// Adds a paragraph.
    pub(crate) fn with_text(mut self, text: impl Into<String>) -> Self {
        self.blocks.push(Block::Text(text.into()));
        self
    }

    /// Adds `docs/figures/<name>.svg`. The report is about 1100 points wide.
    pub(crate) fn with_figure(
        mut self,
        name: &str,
        figure: &Figure,
        caption: impl Into<String>,
    ) -> Result<Self> {
        let svg = String::from_utf8(figure.render(Format::Svg)?)?;
        self.blocks.push(Block::Figure { name: name.to_owned(), svg, caption: caption.into() });
        Ok(self)
    }

    pub(crate) fn with_table(mut self, table: Table) -> Self {
        self.blocks.push(Block::Table(table));
        self
    }

    pub(crate) fn with_claims(mut self, claims: impl IntoIterator<Item = Claim>) -> Self {
        self.claims.extend(claims);
        self
    }

    pub(super) fn files(&self) -> Vec<File> {
        let figures = self.blocks.iter().filter_map(|block| match block {
            Block::Figure { name, svg, .. } => Some(File::figure(name, svg.clone())),
            Block::Text(_) | Block::Table(_) => None,
        });
        self.data.iter().cloned().map(File::Data).chain(figures).collect()
    }
}

pub(crate) struct Table {
    pub(super) caption: String,
    pub(super) header: Vec<String>,
    pub(super) rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(
        caption: impl Into<String>,
        header: impl IntoIterator<Item = impl ToString>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = String>>,
    ) -> Self {
        Self {
            caption: caption.into(),
            header: header.into_iter().map(|heading| heading.to_string()).collect(),
            rows: rows.into_iter().map(|row| row.into_iter().collect()).collect(),
        }
    }
}

/// A statement that the numbers bear out or do not.
pub(crate) struct Claim {
    pub(super) source: Source,
    pub(super) statement: String,
    pub(super) finding: String,
    pub(super) holds: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Paper,
    Project,
}

impl Claim {
    /// What the paper says, what we find, and the verdict, computed from the same numbers.
    pub(crate) fn of_paper(
        statement: impl Into<String>,
        finding: impl Into<String>,
        holds: bool,
    ) -> Self {
        Self { source: Source::Paper, statement: statement.into(), finding: finding.into(), holds }
    }

    /// The same for a statement that this project makes.
    pub(crate) fn of_project(
        statement: impl Into<String>,
        finding: impl Into<String>,
        holds: bool,
    ) -> Self {
        Self { source: Source::Project, ..Self::of_paper(statement, finding, holds) }
    }
}
