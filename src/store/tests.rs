//! Scratch files against plain vectors, and against a disk that lies.

use std::sync::Arc;

use super::*;
use crate::system::fs::{read_exact_at, write_all_at};

fn overflow(device: Device) -> Overflow {
    let device = Arc::new(device);
    Overflow { device, longest_in_memory: 0, scratch_file_bytes: 0, seconds_per_byte: 0.0 }
}

#[test]
fn a_file_reads_back_what_was_written_with_or_without_the_cache() {
    let mut random = fastrand::Rng::with_seed(20);
    let direct =
        Device::new(ScratchFolders { paths: vec![std::env::temp_dir(); 2], throttle: None });
    for device in [Device::cached(1, u64::MAX), Device::cached(5, u64::MAX), direct] {
        let mut expected = vec![0; 200 * PAGE_LIMBS + 7];
        let file = ScratchFile::new(&overflow(device), expected.len());
        for _ in 0..40 {
            let [written, read] = [(); 2].map(|()| {
                let start = random.usize(..expected.len());
                start..start + (random.usize(..=expected.len() - start) >> random.u32(..12))
            });
            expected[written.clone()].fill_with(|| random.u64(..));
            file.write(written.start, &expected[written]);
            assert!(*file.limbs().slice(read.clone()).load() == expected[read]);
        }
    }
}

#[test]
fn a_page_that_is_damaged_stale_misplaced_or_missing_is_an_error() {
    let damages: [fn(&std::fs::File, &[u8]); 4] = [
        |file, _| write_all_at(file, &[0xff], 5000).unwrap(),
        |file, earlier| write_all_at(file, earlier, 0).unwrap(),
        |file, earlier| write_all_at(file, earlier, 4096).unwrap(),
        |file, _| file.set_len(4096).unwrap(),
    ];
    for damage in damages {
        let file = ScratchFile::new(&overflow(Device::cached(1, u64::MAX)), 2 * PAGE_LIMBS);
        file.write(0, &[1; 2 * PAGE_LIMBS]);
        let mut earlier = [0; 4096];
        read_exact_at(file.raw(), &mut earlier, 0).unwrap();
        file.write(3, &[2]);
        assert!(catch_failure(|| drop(file.limbs().load())).is_ok());
        damage(file.raw(), &earlier);
        assert!(catch_failure(|| drop(file.limbs().load())).is_err());
    }
}

#[test]
fn a_full_disk_is_an_error_and_files_give_their_room_back() {
    let overflow = overflow(Device::cached(2, 3 * 4096));
    let make = || catch_failure(|| ScratchFile::new(&overflow, 2 * PAGE_LIMBS));
    let first = make().unwrap();
    assert_eq!(make().err().map(|it| it.cause.kind()), Some(std::io::ErrorKind::StorageFull));
    drop(first);
    assert!(make().is_ok());
    assert_eq!(overflow.device.peak_bytes(), 2 * 4096);
}

#[test]
fn each_chunk_of_a_pass_takes_every_disk_alike_in_whole_stripes() {
    let longest_in_memory = 1207 * PAGE_LIMBS;
    let overflow = Overflow { longest_in_memory, ..overflow(Device::cached(3, u64::MAX)) };
    let (mut file, mut chunks) = (ScratchFile::new(&overflow, 3600 * PAGE_LIMBS), 0);
    file.limbs_mut().fill_runs(|_, run| {
        for traffic in overflow.device.disks().iter().map(|disk| disk.traffic()) {
            assert_eq!(
                [traffic.requests, traffic.written_bytes / 4096],
                [4 * chunks, 400 * chunks]
            );
        }
        run.fill(7);
        chunks += 1;
    });
    assert_eq!(chunks, 3);
}

#[test]
fn a_failure_names_its_folder_and_a_probe_leaves_nothing() {
    let good = tempfile::tempdir().unwrap();
    let missing = good.path().join("missing");
    let folders = |paths| ScratchFolders { paths, throttle: None };
    let both = folders(vec![good.path().to_owned(), missing.clone()]);
    let failure = catch_failure(|| drop(ScratchFile::new(&overflow(Device::new(both.clone())), 9)));
    assert_eq!(failure.unwrap_err().folder, Some(missing));
    assert_eq!(measure_speed(both, 1 << 16, 1 << 20), None);
    assert!(measure_speed(folders(vec![good.path().to_owned()]), 1 << 16, 1 << 20) > Some(0.0));
    assert_eq!(good.path().read_dir().unwrap().count(), 0);
}
