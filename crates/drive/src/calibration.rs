//! The channels' own phases and gains, from echoes in a known direction.

use subpulse::array::vector::{add, inner, normalise};
use subpulse::array::{AntennaArray, Complex64, Direction};
use subpulse::{PulseReceiver, Receiver, Sighting};
use subpulse_io::Dwell;

use crate::pool::Work;
use crate::results::Columns;
use crate::run::{Outbox, Stage};
use crate::{Error, Event, Job, Run, Summary};

/// The strongest echoes that are kept.
const MOST_ECHOES: usize = 256;
/// Echoes are from one direction if they differ by no more than this multiple of what noise makes them.
const ALIKE: f64 = 3.0;
/// An echo is at the range that was asked for within so many range cells.
const NEAR_CELLS: f64 = 2.0;

/// What each channel does to an echo, for the `[array]` table of a radar file.
#[derive(Debug, Clone, PartialEq)]
pub struct Calibration {
    phases_deg: Vec<f64>,
    gains_db: Vec<f64>,
    phase_sigma_deg: f64,
    range_m: f64,
    echoes: usize,
}

impl Calibration {
    /// Against the first channel that has an echo.
    pub fn phases_deg(&self) -> &[f64] {
        &self.phases_deg
    }

    /// Against their median. A dead channel has 0.
    pub fn gains_db(&self) -> &[f64] {
        &self.gains_db
    }

    /// The standard error that noise gives each phase.
    pub fn phase_sigma_deg(&self) -> f64 {
        self.phase_sigma_deg
    }

    /// That of the strongest echo.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// How many echoes were like that one, and were added to it.
    pub fn echoes(&self) -> usize {
        self.echoes
    }

    /// `echoes` are strongest first, and `steering` is what the antennas held of them.
    fn new(echoes: &[Echo], steering: &[Complex64]) -> Option<Self> {
        let (first, channels) = (echoes.first()?, steering.len() as f64);
        let (mut sum, mut score, mut count) = (vec![Complex64::ZERO; steering.len()], 0.0, 0);
        for echo in echoes {
            let overlap = inner(&echo.recorded, &first.recorded);
            if 1.0 - overlap.norm_sqr()
                < ALIKE * channels * (echo.score.recip() + first.score.recip())
            {
                add(&mut sum, Complex64::cis(overlap.arg()) * echo.score, &echo.recorded);
                (score, count) = (score + echo.score, count + 1);
            }
        }
        let own = Vec::from_iter(sum.iter().zip(steering).map(|(held, wave)| held / wave));
        let live = own.iter().filter(|gain| gain.norm() > 0.0);
        let usual =
            subpulse::detect::median(&mut Vec::from_iter(live.clone().map(|gain| gain.norm())));
        let reference = Complex64::from_polar(usual, live.clone().next()?.arg());
        let own = own
            .iter()
            .map(|gain| if gain.norm() > 0.0 { gain / reference } else { Complex64::ONE });
        Some(Self {
            phases_deg: own.clone().map(|gain| gain.arg().to_degrees()).collect(),
            gains_db: own.map(|gain| 20.0 * gain.norm().log10()).collect(),
            phase_sigma_deg: (channels / (2.0 * score)).sqrt().to_degrees(),
            range_m: first.range_m,
            echoes: count,
        })
    }
}

struct Echo {
    range_m: f64,
    score: f64,
    /// With the power 1.
    recorded: Vec<Complex64>,
}

impl Job {
    /// Takes the strongest echo, or the strongest at `range_m`, to come from `direction`. The run ends with one
    /// report, or with none if there is no such echo. The array's own phases and gains are not used.
    ///
    /// Fails if the radar has no array with positions, or as [`process`](Self::process) does.
    pub fn calibrate(
        self,
        direction: Direction,
        range_m: Option<f64>,
    ) -> Result<Run<Calibration>, Error> {
        let described = &self.source.radar;
        let array = described.array().filter(|array| !array.positions_m().is_empty()).ok_or_else(|| {
            let name = self.source.radar_path().display();
            Error::unsuitable(&format!("calibration needs all channels, and an [array] with their positions_m in {name}"))
        })?;
        let steering = array.steering(direction, described.wavelength_m());
        let unplaced =
            described.to_builder().array(AntennaArray::unplaced(array.channels()).ok()).build();
        let radar = self.planned(unplaced.map_err(Into::into))?;
        let widest_hz = radar.waveforms().iter().map(|one| one.bandwidth_hz()).fold(0.0, f64::max);
        let near_m = NEAR_CELLS
            * radar.range_step_m().max(radar.propagation_speed_mps() / (2.0 * widest_hz));

        let work: (Work<Vec<Sighting>>, u64) = if radar
            .bursts()
            .iter()
            .any(|burst| burst.pulses() > 1)
        {
            let receiver =
                self.planned(Receiver::for_waveforms(&radar, &self.processing, &self.waveforms))?;
            let bytes = receiver.memory_bytes();
            (
                Box::new(move |dwell, samples, workspace| {
                    Ok(receiver.sight(samples, dwell.index(), workspace)?.into_targets())
                }),
                bytes,
            )
        } else {
            let receiver = self.planned(PulseReceiver::new(&radar, &self.processing))?;
            let bytes = receiver.memory_bytes();
            (
                Box::new(move |dwell, samples, workspace| {
                    Ok(receiver
                        .sight(samples.row(0), dwell.first_pulse(), workspace)?
                        .into_targets())
                }),
                bytes,
            )
        };
        let mut echoes: Vec<Echo> = Vec::new();
        let deliver = move |next: Option<(&Dwell, Vec<Sighting>)>,
                            outbox: &mut Outbox<Calibration>| {
            let Some((dwell, sighted)) = next else {
                return Calibration::new(&echoes, &steering)
                    .into_iter()
                    .for_each(|one| outbox.send(Event::Report(one)));
            };
            outbox.tell(outbox.source.faults(dwell, "the dwell is skipped"));
            let is_wanted = |one: &Sighting| {
                range_m.is_none_or(|range_m| (one.target.range_m() - range_m).abs() < near_m)
            };
            for Sighting { target, score, mut recorded, .. } in
                sighted.into_iter().filter(is_wanted).filter(|_| !dwell.is_spoiled())
            {
                normalise(&mut recorded);
                let place = echoes.partition_point(|known| known.score >= score);
                echoes.insert(place, Echo { range_m: target.range_m(), score, recorded });
            }
            echoes.truncate(MOST_ECHOES);
        };
        let summary = Summary::of_dwells(&self);
        Run::start(self, Stage { work, deliver, columns: Columns::default(), summary })
    }
}
