//! Runs that are stopped, and taken up from their work folder.

use super::*;
use crate::work::Notice;
use crate::work::fake::survives_every_mishap;

const DIGITS: u64 = 20_000;

fn run_in(folder: &Folder, job: &Job, sink: &mut DigitSink) -> Result<()> {
    run(job, &job.plan()?, Some(folder), &Progress::default(), sink).map(drop)
}

fn finish_on(disk: &FakeDisk, job: &Job) -> Result<Vec<u8>> {
    let (folder, mut digits) = (disk.folder(&job.name(), Role::Whole, job.verify)?, Vec::new());
    run_in(&folder, job, &mut gather(&mut digits))?;
    folder.finish().map(|()| digits)
}

/// A folder in which the job was stopped once half its digits had left.
fn half_written(job: &Job) -> FakeDisk {
    let disk = FakeDisk::default();
    let mut stop_halfway = |block: DigitBlock| match block.start < job.digits / 2 {
        true => ControlFlow::Continue(()),
        false => ControlFlow::Break(()),
    };
    let folder = disk.folder(&job.name(), Role::Whole, job.verify).unwrap();
    run_in(&folder, job, &mut stop_halfway).unwrap();
    assert!((0.5..=1.0).contains(&forecast::done(job, &folder)));
    disk
}

fn piece(disk: &FakeDisk, kind: &str) -> String {
    disk.names().into_iter().find(|name| name.contains(&format!(".{kind}-"))).unwrap()
}

#[test]
fn a_run_survives_being_stopped_at_every_file_operation() {
    let oracle = oracle(Base::DECIMAL, 9000);
    let operations = survives_every_mishap(13, |disk, random| {
        let job = Job { verify: random.bool(), threads: 1, ..job("chudnovsky", 9000) };
        assert!(finish_on(disk, &job)? == oracle);
        Ok(())
    });
    assert!(operations > 40);
}

#[test]
fn a_conversion_goes_on_from_its_digits_with_or_without_a_check() {
    let oracle = oracle(Base::DECIMAL, DIGITS);
    for [first, second] in [[false, false], [false, true], [true, false], [true, true]] {
        let job = |verify| Job { verify, ..job("agm", DIGITS) };
        let disk = half_written(&job(first));
        assert!(finish_on(&disk, &job(second)).unwrap() == oracle);
        let [Notice::Resumed { from }] = &disk.notices()[..] else {
            panic!("{:?}", disk.notices())
        };
        assert!(from.contains("of the conversion"), "{from}");
        assert_eq!(disk.names(), [""; 0]);
    }
}

#[test]
fn a_damaged_ball_or_run_of_digits_is_named_and_computed_again() {
    let job = job("chudnovsky", DIGITS);
    for kind in ["pi", "digits"] {
        let disk = half_written(&job);
        disk.edit(&piece(&disk, kind), |bytes| bytes[500] ^= 1);
        assert!(finish_on(&disk, &job).unwrap() == oracle(Base::DECIMAL, DIGITS));
        assert!(disk.notices().iter().any(|notice| matches!(notice, Notice::Damaged { .. })));
    }
}

#[test]
fn wrong_digits_in_a_checkpoint_fail_their_check_and_cost_only_the_conversion() {
    let job = Job { verify: true, ..job("chudnovsky", DIGITS) };
    let disk = half_written(&job);
    let folder = disk.folder(&job.name(), Role::Whole, true).unwrap();
    folder.discard(|key| key.is("digits")).unwrap();
    let checkpoints = Checkpoints { folder: &folder, job: &job };
    checkpoints.save_digits(0..38, [1, 2][..].into()).unwrap();
    drop(folder);
    assert!(finish_on(&disk, &job).unwrap() == oracle(Base::DECIMAL, DIGITS));
    let went_back = |it: &Notice| matches!(it, Notice::Redoing { from_the_start: false, .. });
    assert!(disk.notices().iter().any(went_back), "{:?}", disk.notices());
}
