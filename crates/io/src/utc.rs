use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use chrono::{DateTime, Datelike, NaiveDateTime, TimeDelta, Timelike};

use crate::error::{Error, Result};
use crate::text;

/// An instant in UTC, to the nanosecond, in the years 0 to 9999. Leap seconds are not counted.
///
/// It is read and written as in RFC 3339. One that names no offset is taken as UTC.
///
/// ```
/// let start: subpulse_io::Utc = "2011-03-01 06:00:00-05:00".parse().unwrap();
/// assert_eq!(start.after(0.25).unwrap().to_string(), "2011-03-01T11:00:00.250000000Z");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Utc(NaiveDateTime);

impl Utc {
    /// The system's clock.
    pub fn now() -> Self {
        Self(DateTime::<chrono::Utc>::from(SystemTime::now()).naive_utc())
    }

    /// The instant so much later, unless that is outside the years that can be written.
    pub fn after(&self, time_s: f64) -> Option<Self> {
        let whole = TimeDelta::try_seconds(
            Some(time_s.floor()).filter(|whole| whole.abs() < 1e12)? as i64,
        )?;
        let rest = TimeDelta::nanoseconds(((time_s - time_s.floor()) * 1e9).round() as i64);
        Self::checked(self.0.checked_add_signed(whole + rest)?)
    }

    /// The time from another instant to this one.
    pub fn seconds_after(&self, other: Self) -> f64 {
        (self.0 - other.0).as_seconds_f64()
    }

    /// From noon on 1 January 2000, with 86,400 seconds in each.
    pub fn days_since_j2000(&self) -> f64 {
        let time = self.0.and_utc();
        ((time.timestamp() - 946_728_000) as f64 + f64::from(time.nanosecond()) / 1e9) / 86_400.0
    }

    pub(crate) fn since_1970(nanoseconds: u128) -> Option<Self> {
        let seconds = i64::try_from(nanoseconds / 1_000_000_000).ok()?;
        Self::checked(
            DateTime::from_timestamp(seconds, (nanoseconds % 1_000_000_000) as u32)?.naive_utc(),
        )
    }

    /// The coarsest of a second, a millisecond and a microsecond that it may have been rounded to.
    pub(crate) fn resolution_s(&self) -> f64 {
        match self.0.nanosecond() {
            0 => 1.0,
            part if part.is_multiple_of(1_000_000) => 1e-3,
            _ => 1e-6,
        }
    }

    fn checked(time: NaiveDateTime) -> Option<Self> {
        (0..=9999).contains(&time.year()).then_some(Self(time))
    }
}

impl FromStr for Utc {
    type Err = Error;

    fn from_str(given: &str) -> Result<Self> {
        let read = |text: &str| {
            DateTime::parse_from_rfc3339(text).ok().and_then(|time| Self::checked(time.naive_utc()))
        };
        read(given.trim()).or_else(|| read(&format!("{}Z", given.trim()))).ok_or_else(|| {
            Error::UnknownName {
                what: "time",
                value: text::excerpt(given),
                known: "the form 2011-03-01T11:00:00.25Z",
            }
        })
    }
}

impl fmt::Display for Utc {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}Z", self.0.format("%Y-%m-%dT%H:%M:%S%.9f"))
    }
}
