//! The targets of each dwell.

use ndarray::ArrayView2;
use subpulse::{Complex32, MirrorWatch, Receiver, Report, Step, Target};
use subpulse_io::Dwell;

use crate::dwell_report::columns;

use crate::pool::Work;
use crate::run::{Outbox, Stage};
use crate::{DwellReport, Error, Event, Job, Notice, Run, Summary};

impl Job {
    /// Finds the targets of each dwell, with their range and true speed.
    ///
    /// Fails as [`Receiver::for_waveforms`] does. The run ends in an error if the recording cannot be read.
    pub fn process(self) -> Result<Run<DwellReport>, Error> {
        self.process_watched(|_, _, _| ())
    }

    /// Also shows `watch` each sound dwell's number, samples and report, in any order.
    #[doc(hidden)]
    pub fn process_watched(
        mut self,
        watch: impl Fn(u64, ArrayView2<'_, Complex32>, &Report) + Send + Sync + 'static,
    ) -> Result<Run<DwellReport>, Error> {
        let receiver = self.planned(Receiver::for_waveforms(
            &self.source.radar,
            &self.processing,
            &self.waveforms,
        ))?;
        self.notices.extend(self.folding(&receiver));
        let (are_speeds_folded, memory_bytes) = (receiver.folds_speeds(), receiver.memory_bytes());
        let work: Work<Option<Report>> = Box::new(move |dwell, samples, workspace| {
            let report =
                (!dwell.is_spoiled()).then(|| receiver.report(samples, dwell.index(), workspace));
            Ok(report.transpose()?.inspect(|report| watch(dwell.index(), samples, report)))
        });
        let mut mirror = MirrorWatch::default();
        let deliver = move |next: Option<(&Dwell, Option<Report>)>,
                            outbox: &mut Outbox<DwellReport>| {
            let Some((dwell, mut found)) = next else { return };
            if let Some(report) = &mut found {
                let time_s = outbox.source.time_s(dwell);
                let step = |one: &Target| Step {
                    time_s,
                    range_m: (one.range_m(), one.range_sigma_m()),
                    range_rate_mps: one.range_rate_mps(),
                };
                mirror.watch(report.targets().iter().filter(|one| !one.is_ambiguous()).map(step));
                if mirror.is_mirrored() {
                    outbox.doubt_the_sign();
                }
                outbox.source.doubt.into_iter().for_each(|reason| report.doubt_all(reason));
            }
            outbox.tell(outbox.source.faults(dwell, "the dwell is skipped"));
            let report = DwellReport::new(&outbox.source, dwell, found.as_ref().map(Report::notes));
            outbox.summary.add(report.dwell(), report.notes());
            outbox.send(Event::Report(report.with_found(found, are_speeds_folded)));
        };
        let columns = columns(are_speeds_folded, self.processing.max_acceleration_mps2().is_some())
            .with_bearing(&self.source.radar);
        let summary = Summary::of_dwells(&self);
        Run::start(self, Stage { work: (work, memory_bytes), deliver, columns, summary })
    }

    fn folding(&self, receiver: &Receiver) -> Option<Notice> {
        let (limit_mps, top_mps) = (receiver.alias_speed_mps()? / 2.0, receiver.max_speed_mps());
        let text = if receiver.folds_speeds() {
            format!(
                "there is one PRF only, so speeds are folded into ±{limit_mps:.2} m/s; \
                 <unfold>, or bursts at a second PRF, would unfold them"
            )
        } else if self.processing.max_speed_mps().is_none()
            && (top_mps / limit_mps - 1.0).abs() < 1e-3
        {
            format!(
                "the PRFs tell speeds apart only within ±{limit_mps:.2} m/s, and a faster target is taken \
                 for a slower one unless it is strong; <max_speed_mps> says how fast they can be"
            )
        } else {
            return None;
        };
        Some(self.source.warning(&text))
    }
}
