//! Runs over a recording in memory: order, progress, stopping and failure.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use subpulse_drive::io::{RadarFile, ReadOptions};
use subpulse_drive::subpulse::Receiver;
use subpulse_drive::{DwellReport, Error, Event, Job};

const DWELLS: u64 = 60;
const DWELL_BYTES: u64 = 8 * 24 * 200;

fn scene() -> RadarFile {
    let text = "carrier_hz = 1e9\nsample_rate_hz = 1e6\nprocessing.max_speed_mps = 900
        waveform = { kind = 'barker', chips = 13, width_s = 26e-6 }\ngate = { samples = 200, delay_s = 30e-6 }
        burst = [{ prf_hz = 2100, pulses = 11 }, { prf_hz = 2711, pulses = 13 }]
        target = [{ range_m = 15e3, range_rate_mps = 700, snr_db = 25 }]";
    RadarFile::parse("scene.toml", text).unwrap()
}

/// A file that cannot be read past a point.
struct Failing(Cursor<Vec<u8>>, u64);

impl Read for Failing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.position() > self.1 {
            Err(io::Error::other("the disk is gone"))
        } else {
            self.0.read(buffer)
        }
    }
}

impl Seek for Failing {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.0.seek(target)
    }
}

fn job(readable_dwells: u64, threads: usize) -> Job {
    let header = format!("{{'descr':'<c8','fortran_order':False,'shape':({DWELLS},24,200)}}");
    let mut bytes =
        [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    let (scene, readable) = (scene(), readable_dwells * DWELL_BYTES);
    for sample in (0..DWELLS).flat_map(|dwell| scene.simulate(1, dwell).unwrap()) {
        bytes.extend([sample.re, sample.im].map(f32::to_le_bytes).as_flattened());
    }
    let recording =
        ReadOptions::new().open_npy("memory", Failing(Cursor::new(bytes), readable)).unwrap();
    Job::new(recording, &scene).unwrap().with_threads(threads)
}

fn report(event: Result<Event<DwellReport>, Error>) -> Option<DwellReport> {
    if let Event::Report(report) = event.unwrap() { Some(report) } else { None }
}

#[test]
fn reports_are_the_receivers_in_order_on_any_threads() {
    let scene = scene();
    let receiver = Receiver::new(scene.radar(), scene.processing()).unwrap();
    for threads in [1, 3] {
        let events: Vec<_> = job(DWELLS, threads).process().unwrap().collect();
        assert!(matches!(
            events.last(),
            Some(Ok(Event::Progress { done: DWELLS, total: Some(DWELLS), .. }))
        ));
        let reports: Vec<_> = events.into_iter().filter_map(report).collect();
        assert_eq!(reports.len() as u64, DWELLS);
        for (dwell, report) in (0..).zip(reports) {
            let expected =
                receiver.process(scene.scene().dwell(1, dwell).unwrap().view(), dwell).unwrap();
            assert_eq!((report.dwell(), report.targets()), (dwell, &expected[..]));
        }
    }
}

#[test]
fn a_stopped_run_ends_without_a_hole_and_gives_its_open_track() {
    for threads in [1, 3] {
        let run = job(DWELLS, threads).process().unwrap();
        let stop = run.stopper();
        let reports = run.filter_map(report).inspect(|_| stop.stop());
        let dwells: Vec<u64> = reports.map(|report| report.dwell()).collect();
        assert!(
            dwells.len() < 40 && dwells.iter().copied().eq(0..dwells.len() as u64),
            "{dwells:?}"
        );
    }
    let mut run = job(DWELLS, 1).track().unwrap();
    run.find(|event| matches!(event, Ok(Event::Progress { .. }))).unwrap().unwrap();
    run.stopper().stop();
    assert!(matches!(run.collect::<Vec<_>>()[..], [Ok(Event::Report(_)), Ok(Event::Notice(_))]));
}

#[test]
fn a_failure_comes_after_the_dwells_before_it_and_ends_the_run() {
    for threads in [1, 3] {
        let mut events: Vec<_> = job(20, threads).process().unwrap().collect();
        assert!(matches!(events.pop(), Some(Err(Error::Io(_)))));
        assert_eq!(events.into_iter().filter_map(report).count(), 20);
    }
    let events: Vec<_> = job(20, 1).track().unwrap().collect();
    assert!(matches!(
        events[..],
        [.., Ok(Event::Report(_)), Ok(Event::Notice(_)), Err(Error::Io(_))]
    ));
}

#[test]
fn messages_name_settings_as_a_front_end_does() {
    let error = job(DWELLS, 1).with_waveforms(&[2]).unwrap_err();
    assert!(error.to_string().starts_with("with_waveforms names 2"), "{error}");
    assert!(error.spelt(str::to_uppercase).starts_with("WAVEFORMS names 2"));
}
