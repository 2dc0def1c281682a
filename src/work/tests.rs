use std::cell::Cell;
use std::time::Duration;

use super::disk::Disk;
use super::fake::{FakeDisk, Misreading, survives_every_mishap};
use super::*;
use crate::error::{Error, FolderError, Result, Stage};
use crate::system::fs::error_codes::{ACCESS_DENIED, DEVICE_FAILED, LOST_BY_SERVER};

const BLOCK: usize = 256 << 10;

fn job() -> JobName {
    JobName::digits("agm", 1000, 10)
}

fn open(disk: &FakeDisk) -> Folder {
    disk.folder(&job(), Role::Whole, true).unwrap()
}

fn save(folder: &Folder, key: &Key, checked: Checked, text: &str) -> Result<()> {
    folder.save(
        key,
        checked,
        |_| false,
        |writer| {
            writer.text(text);
            Ok(())
        },
    )
}

fn load(folder: &Folder, key: &Key) -> Option<String> {
    folder.load(key, Reader::text).unwrap().map(|(text, _)| text)
}

#[test]
fn pieces_of_every_length_around_a_block_come_back() {
    let (disk, key) = (FakeDisk::default(), Key::new("text", []));
    let folder = open(&disk);
    save(&folder, &key, Checked::No, "").unwrap();
    let head = disk.size(&job().file(&key)).unwrap() as usize - 8;
    for length in [BLOCK, 2 * BLOCK].into_iter().flat_map(|end| end - head - 2..end - head + 2) {
        let text = "π".repeat(length / 2) + &"3".repeat(length % 2);
        save(&folder, &key, Checked::No, &text).unwrap();
        assert!(load(&folder, &key) == Some(text), "{length}");
    }
    let traffic = folder.device().traffic();
    assert!(traffic.read_bytes > 12 * BLOCK as u64 && traffic.written_bytes > traffic.read_bytes);
    assert_eq!(folder.device().peak_bytes() / BLOCK as u64, 4);
}

#[test]
fn any_damage_is_named_and_the_piece_set_aside() {
    let mut random = fastrand::Rng::with_seed(1);
    let key = Key::new("text", [1]);
    let name = job().file(&key);
    for case in 0..120 {
        let disk = FakeDisk::default();
        let text = "3".repeat(if case < 60 { 2 * BLOCK } else { 5 });
        save(&open(&disk), &key, Checked::No, &text).unwrap();
        disk.edit(&name, |bytes| {
            let place = random.usize(..bytes.len());
            match case % 6 {
                0 => bytes.truncate(place),
                1 => bytes.truncate(place / (BLOCK + 8) * (BLOCK + 8)),
                2 => bytes.push(0),
                3 => bytes[place % 100..].iter_mut().take(8).for_each(|byte| *byte = 0xff),
                _ => bytes[place] ^= 1 << random.u8(..8),
            }
        });
        let folder = open(&disk);
        assert!(load(&folder, &key).is_none() && folder.keys().is_empty(), "{case}");
        assert_eq!(disk.notices(), [Notice::Damaged { file: disk.path().join(&name) }]);
    }
}

const MISREADINGS: [Misreading; 3] =
    [Misreading::Garbled, Misreading::Error(LOST_BY_SERVER), Misreading::Error(DEVICE_FAILED)];

#[test]
fn a_piece_that_is_misread_a_few_times_is_read_again() {
    let key = Key::new("text", []);
    for (misreading, count) in MISREADINGS.into_iter().flat_map(|it| [(it, 1), (it, 3)]) {
        let disk = FakeDisk::default();
        save(&open(&disk), &key, Checked::No, "kept").unwrap();
        disk.misread(&job().file(&key), misreading, count);
        assert_eq!(load(&open(&disk), &key).as_deref(), Some("kept"), "{misreading:?}");
        assert_eq!(disk.notices(), []);
    }
}

#[test]
fn a_piece_that_cannot_be_read_stays_until_it_is_replaced() {
    let [old, early, late] = [5, 1, 6].map(|step| Key::new("step", [step]));
    for misreading in MISREADINGS {
        let (disk, name) = (FakeDisk::default(), job().file(&old));
        save(&open(&disk), &old, Checked::No, "kept").unwrap();
        disk.misread(&name, misreading, 100);
        assert_eq!(load(&open(&disk), &old), None);
        assert_eq!(disk.notices(), [Notice::Damaged { file: disk.path().join(&name) }]);

        let folder = open(&disk);
        assert_eq!(load(&folder, &old), None);
        for (key, is_kept) in [(&early, true), (&late, false)] {
            folder.save(key, Checked::No, |other| other < key, |_| Ok(())).unwrap();
            assert_eq!(disk.names().contains(&name), is_kept, "{misreading:?}");
        }
    }
}

#[test]
fn a_piece_that_may_not_be_read_is_an_error_and_stays() {
    let (disk, key) = (FakeDisk::default(), Key::new("text", []));
    save(&open(&disk), &key, Checked::No, "kept").unwrap();
    disk.misread(&job().file(&key), Misreading::Error(ACCESS_DENIED), 4);
    assert!(open(&disk).load(&key, Reader::text).is_err());
    assert_eq!(load(&open(&disk), &key).as_deref(), Some("kept"));
}

#[test]
fn on_a_full_disk_an_unreadable_piece_makes_way_for_its_replacement() {
    let (disk, key, text) = (FakeDisk::default(), Key::new("text", []), "3".repeat(10_000));
    disk.set_capacity(15_000);
    save(&open(&disk), &key, Checked::No, &text).unwrap();
    assert!(save(&open(&disk), &key, Checked::No, &text).is_err());
    disk.misread(&job().file(&key), Misreading::Error(DEVICE_FAILED), 100);
    let folder = open(&disk);
    assert_eq!(load(&folder, &key), None);
    save(&folder, &key, Checked::No, &text).unwrap();
    assert!(load(&folder, &key) == Some(text));
}

#[test]
fn a_length_past_the_end_of_the_file_is_no_allocation() {
    let (folder, key) = (open(&FakeDisk::default()), Key::new("text", []));
    let write = |writer: &mut Writer| {
        writer.word(1 << 60);
        Ok(())
    };
    folder.save(&key, Checked::No, |_| false, write).unwrap();
    assert_eq!(load(&folder, &key), None);
}

#[test]
fn a_piece_under_another_name_is_damaged_and_its_own_is_missing() {
    let disk = FakeDisk::default();
    let [own, other] = [1, 2].map(|number| Key::new("text", [number]));
    save(&open(&disk), &own, Checked::No, "one").unwrap();
    disk.rename(&job().file(&own), &job().file(&other)).unwrap();
    assert_eq!(load(&open(&disk), &other), None);
    let file = |key| disk.path().join(job().file(key));
    assert_eq!(
        disk.notices(),
        [Notice::Missing { file: file(&own) }, Notice::Damaged { file: file(&other) }]
    );
}

#[test]
fn the_last_checkpoint_stands_whatever_operation_fails() {
    let saved = Cell::new(0);
    survives_every_mishap(2, |disk, _| {
        if disk.operations() == 0 {
            saved.set(0);
        }
        let folder = disk.folder(&job(), Role::Whole, false)?;
        let mut found = 0;
        if let Some(key) = folder.keys().last() {
            found = folder.load(key, |reader| Some(reader.word()))?.unwrap().0;
        }
        assert!(found >= saved.get());
        for step in found + 1..=4 {
            folder.save(
                &Key::new("step", [step]),
                Checked::No,
                |_| true,
                |writer| {
                    writer.word(step);
                    Ok(())
                },
            )?;
            saved.set(step);
        }
        saved.set(0);
        folder.finish()
    });
}

#[test]
fn another_job_or_a_newer_format_is_refused_with_nothing_touched() {
    let disk = FakeDisk::default();
    save(&open(&disk), &Key::new("text", []), Checked::No, "").unwrap();
    let refusal = |job| {
        let before = disk.operations();
        let error = disk.folder(&job, Role::Whole, false).err().unwrap();
        assert_eq!(disk.operations(), before + 1, "only the listing");
        error.to_string()
    };
    assert!(refusal(JobName::digits("agm", 1000, 16)).contains("`agm -d 1000`"));
    disk.edit("pidigits.v2.whatever", |_| ());
    assert!(refusal(job()).contains("format 2"));
}

#[test]
fn parts_share_a_real_folder_and_a_whole_run_has_it_alone() {
    let path = tempfile::tempdir().unwrap();
    let open = |role| {
        let (interval, notify) = (Duration::from_secs(3600), Box::new(drop));
        let patience = Duration::from_millis(20);
        let settings = Settings {
            job: job(),
            role,
            interval,
            verify: false,
            patience,
            notify,
            scratch: Default::default(),
        };
        Folder::open(Directory(path.path().join("new")), settings)
    };
    let is_busy = |role| matches!(open(role), Err(Error::Folder(FolderError::Busy { .. })));
    let part = Role::Part(Part::new(1, 2).unwrap());
    let parts = [open(part).unwrap(), open(part).unwrap()];
    assert!(is_busy(Role::Whole) && !parts[0].is_due());
    save(&parts[0], &Key::new("text", []), Checked::Yes, "kept").unwrap();
    drop(parts);

    let theirs = path.path().join("new/pidigits.v1.notes");
    std::fs::write(&theirs, "theirs").unwrap();
    // A process that another test is starting may hold the lock for a moment.
    let whole =
        std::iter::repeat_with(|| open(Role::Whole).ok()).take(1000).flatten().next().unwrap();
    assert!(is_busy(Role::Whole) && is_busy(part) && !is_busy(Role::ReadOnly));
    assert_eq!(load(&whole, &Key::new("text", [])).as_deref(), Some("kept"));
    whole.finish().unwrap();
    let left: Vec<_> =
        path.path().join("new").read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    assert_eq!(left, [theirs]);
}

#[test]
fn failed_checks_remove_first_the_unchecked_pieces_and_then_all() {
    let folder = open(&FakeDisk::default());
    save(&folder, &Key::new("sure", []), Checked::Yes, "").unwrap();
    save(&folder, &Key::new("unsure", []), Checked::No, "").unwrap();
    let failure = || Err::<(), _>(Error::FailedCheck { stage: Stage::Algorithm });

    let outcome = folder.redoing(|| folder.retrying(failure));
    assert!(matches!(outcome, Err(Error::Folder(FolderError::Unreliable { .. }))));
    let mut counts = Vec::new();
    let outcome = folder.redoing(|| {
        counts.push(folder.keys().len());
        failure()
    });
    assert_eq!((outcome, counts), (failure(), vec![2, 1, 0]));
}

#[test]
fn a_file_made_as_the_manual_describes_is_read() {
    let name = "pidigits.v1.agm-1000-10.text-7";
    let text = "14159".repeat(BLOCK / 2);
    let mut fields = format!("{name}\n").into_bytes();
    fields.extend([&4_u64.to_le_bytes()[..], b"node"].concat());
    fields.extend([3, 16, 1, text.len() as u64].into_iter().flat_map(u64::to_le_bytes));
    fields.extend(text.bytes());
    let disk = FakeDisk::default();
    disk.edit(name, |file| {
        fields.chunks(262_144).fold(0, |seed, block| {
            let checksum = xxhash_rust::xxh3::xxh3_64_with_seed(block, seed);
            file.extend([block, &checksum.to_le_bytes()].concat());
            checksum
        });
    });
    let origin = Origin { host: "node".into(), part: Part::new(3, 16).ok(), checked: Checked::Yes };
    assert!(open(&disk).load(&Key::new("text", [7]), Reader::text) == Ok(Some((text, origin))));
}
