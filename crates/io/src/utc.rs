use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use chrono::{DateTime, Datelike, NaiveDateTime, Timelike};

use crate::error::{Error, Result};
use crate::text;

/// The days, counted from 1970, that followed a leap second.
const LEAP_DAYS: [i64; 27] = [
    912, 1096, 1461, 1826, 2191, 2557, 2922, 3287, 3652, 4199, 4564, 4929, 5660, 6574, 7305, 7670,
    8217, 8582, 8947, 9496, 10043, 10592, 13149, 14245, 15522, 16617, 17167,
];
const SECOND_NS: i128 = 1_000_000_000;

/// An instant in UTC, to the nanosecond, in the years 0 to 9999.  The leap seconds up to 2016 are counted.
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
        let whole = Some(time_s.floor()).filter(|whole| whole.abs() < 1e12)?;
        let elapsed_ns = self.elapsed_ns()
            + whole as i128 * SECOND_NS
            + ((time_s - whole) * 1e9).round() as i128;
        let (seconds, rest_ns) =
            (elapsed_ns.div_euclid(SECOND_NS) as i64, elapsed_ns.rem_euclid(SECOND_NS));
        let leaps_s = || (0..).zip(LEAP_DAYS).map(|(before, day)| 86_400 * day + before);
        let begun = leaps_s().filter(|&leap_s| leap_s <= seconds).count() as i64;
        // The library holds a leap second as a second 59 that is two seconds long.
        let rest_ns = rest_ns + SECOND_NS * i128::from(leaps_s().any(|leap_s| leap_s == seconds));
        Self::checked(DateTime::from_timestamp(seconds - begun, rest_ns as u32)?.naive_utc())
    }

    /// Since 1970, with the leap seconds.
    fn elapsed_ns(&self) -> i128 {
        let seconds = self.0.and_utc().timestamp();
        let leaps = LEAP_DAYS.iter().filter(|&day| 86_400 * day <= seconds).count();
        (i128::from(seconds) + leaps as i128) * SECOND_NS + i128::from(self.0.nanosecond())
    }

    /// The time from another instant to this one.
    pub fn seconds_after(&self, other: Self) -> f64 {
        let apart_ns = self.elapsed_ns() - other.elapsed_ns();
        (apart_ns / SECOND_NS) as f64 + (apart_ns % SECOND_NS) as f64 / 1e9
    }

    /// From noon on 1 January 2000, with 86,400 seconds in each.
    pub fn days_since_j2000(&self) -> f64 {
        let time = self.0.and_utc();
        ((time.timestamp() - 946_728_000) as f64 + f64::from(time.nanosecond()) / 1e9) / 86_400.0
    }

    /// By a clock whose days since 1970 all have 86,400 seconds.
    pub(crate) fn from_posix(time_s: f64) -> Option<Self> {
        Self::since_1970(
            (time_s > 0.0 && time_s < 1e12).then_some(time_s as u128 * 1_000_000_000)?,
        )?
        .after(time_s.fract())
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
