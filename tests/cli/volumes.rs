//! Plans on file systems that are small, or that count their space in their own way.

use tempfile::TempDir;

use crate::facility::shell_can;
use crate::support::{Finished, Run, planned, scratch_folder, shell};

/// A file system that is mounted on `disk` for the time of each command, where only that sees it.
struct Mount {
    folder: TempDir,
    mounting: String,
}

impl Mount {
    fn tmpfs(size: &str) -> Option<Self> {
        Self::new("true", &format!("mount -t tmpfs -o size={size} tmpfs disk"))
    }

    /// In a sparse file of `size`, which keeps its contents from one command to the next.
    fn image(size: &str, format: &str) -> Option<Self> {
        Self::new(
            &format!("truncate -s {size} image && {format} image"),
            "mount -o loop image disk",
        )
    }

    fn new(making: &str, mounting: &str) -> Option<Self> {
        let mount = Self { folder: scratch_folder(), mounting: mounting.to_owned() };
        let folder = mount.folder.path().display();
        let trial = format!(
            "PATH=$PATH:/usr/sbin:/sbin; cd '{folder}' && mkdir disk && {making} && unshare -m {mounting}"
        );
        shell_can("mount a file system", &trial).then_some(mount)
    }

    fn run(&self, line: &str) -> Finished {
        let script = format!("{} && cd disk && {line}", self.mounting);
        shell(r#"exec unshare -m sh -c "$0""#).arg(script).current_dir(&self.folder).run()
    }
}

#[test]
fn a_work_folder_in_ram_counts_as_memory_and_is_warned_of() {
    let Some(tmpfs) = Mount::tmpfs("4G") else { return };
    let plan = |folder: &str, flags: &str| {
        tmpfs.run(&format!("pidigits -d 100M --work-dir {folder} {flags} --dry-run"))
    };
    let (on_disk, in_ram) = (plan("../work", "").succeeds(), plan("work", "").exits(0));
    assert!(in_ram.stderr.contains("power cut"), "{}", in_ram.stderr);
    let both = planned(&on_disk, "peak memory") + planned(&on_disk, "peak disk");
    assert_eq!(planned(&in_ram.stdout, "peak memory"), both);
    assert!(plan("../work", "--max-memory 100M").succeeds().contains("on disk"));
    assert!(plan("work", "--max-memory 100M").exits(3).stderr.contains("kept in RAM"));

    let with_output = plan("../work", "-o pi.txt").succeeds();
    let output = planned(&with_output, "peak memory") - planned(&on_disk, "peak memory");
    assert!(output.abs_diff(100_000_000) < 10, "{output}");
    assert!(tmpfs.run("pidigits bbp --at 9 --work-dir work").exits(0).stderr.contains("power cut"));
}

#[test]
fn an_output_beside_the_work_folder_counts_with_or_without_max_disk() {
    let Some(small) = Mount::tmpfs("30M") else { return };
    // The checkpoints fit, and so do these 28 MB, but not both.
    let job = "pidigits -d 14M --group 1 --base 2 --work-dir work --dry-run";
    for limit in ["", "--max-disk 30M"] {
        small.run(&format!("{job} {limit} -o ../pi.txt")).exits(0);
        let refusal = small.run(&format!("{job} {limit} -o pi.txt")).exits(3).stderr;
        assert!(refusal.contains("with the output"), "{refusal}");
    }
    let inside = format!("mkdir ../work; cd ..; {job} --max-disk 30M -o work/pi.txt");
    assert!(small.run(&inside).exits(3).stderr.contains("with the output, but --max-disk"));
}

#[test]
fn a_scratch_folder_is_held_to_its_own_space_and_one_that_fills_is_named() {
    let Some(small) = Mount::tmpfs("12M") else { return };
    let job = "pidigits -d 10M --threads 1 -o /dev/null --work-dir ../work --scratch-dir . --scratch-dir ..";
    let refusal = small.run(&format!("{job} --max-memory 56M --backend gmp")).exits(3).stderr;
    assert!(refusal.contains("each --scratch-dir has room for only"), "{refusal}");

    // `--max-disk` stands in for the free space, so this run begins, and fails on the way.
    let filled = "head -c 11M /dev/zero > other";
    let line = format!(
        "{filled}; {job} --max-memory 56M --backend gmp --max-disk 1G --checkpoint-every 0"
    );
    assert!(small.run(&line).exits(3).stderr.contains("cannot keep scratch files in .:"));
    let rest = small.run("pidigits -d 10M --from 9999991 --work-dir ../work").exits(0);
    assert!(rest.stdout == "5348955897\n" && rest.stderr.contains("resuming"), "{rest:?}");
}

#[test]
fn parts_do_not_multiply_the_free_space() {
    let Some(small) = Mount::tmpfs("20M") else { return };
    let refusal = small.run("pidigits -d 100M --work-dir work --part 1/64").exits(3).stderr;
    assert!(refusal.contains("--work-dir has room for only"), "{refusal}");
}

#[test]
fn many_short_blocks_are_refused_by_the_room_that_they_really_take() {
    let Some(small) = Mount::tmpfs("2M") else { return };
    let job = "pidigits -d 100k --format ycd -o pi --block-size";
    small.run(&format!("{job} 100")).fails(3, "has room for only");
    small.run(&format!("{job} 1000")).succeeds();
}

#[test]
fn the_draft_of_a_killed_run_does_not_keep_the_next_off_a_tight_disk() {
    let Some(small) = Mount::tmpfs("24M") else { return };
    let killed = "pidigits spigot -d 20M -o pi.txt & \
                  until [ -n \"$(find . -name '.pidigits-*' -size +1)\" ]; do sleep 0.01; done; \
                  kill -9 $!; wait; \
                  cat /dev/zero 2>/dev/null >> $(find . -name '.pidigits-*' -size +1)";
    let next = "pidigits -d 100k --work-dir work -o pi.txt";
    let run =
        small.run(&format!("{{ {killed}; {next} --dry-run >/dev/null && {next} && ls -A; }}"));
    assert_eq!(run.exits(0).stdout, "pi.txt\nwork\n");
}

#[test]
#[ignore = "needs mkfs.ext4"]
fn roots_reserve_is_room_for_root_alone() {
    let Some(ext4) = Mount::image("32M", "mkfs.ext4 -q -m 50") else { return };
    // The other user may not be allowed to reach the binary by its name.
    let job = "/proc/self/fd/5 -d 15M -o pi.txt --dry-run 5<$(which pidigits)";
    ext4.run(&format!("chmod 777 . && {job}")).succeeds();
    let as_stranger = format!(
        "mount --bind . /mnt && cd /mnt && setpriv --reuid 65534 --regid 65534 --clear-groups {job}"
    );
    assert!(ext4.run(&as_stranger).exits(3).stderr.contains("has room for only"));
}

#[test]
#[ignore = "needs mkfs.btrfs"]
fn subvolumes_share_their_space() {
    let Some(btrfs) = Mount::image("256M", "mkfs.btrfs -q --mixed") else { return };
    btrfs.run("btrfs -q subvolume create one && btrfs -q subvolume create other").succeeds();
    let job = "pidigits -d 120M --group 1 --base 2 --work-dir one/work --dry-run";
    btrfs.run(&format!("{job} -o ../pi.txt")).succeeds();
    assert!(
        btrfs.run(&format!("{job} -o other/pi.txt")).exits(3).stderr.contains("with the output")
    );
}

#[test]
#[ignore = "needs mkfs.xfs, and Linux 6.15"]
fn scratch_files_work_on_a_disk_with_large_sectors() {
    let Some(xfs) = Mount::image("512M", "mkfs.xfs -q -b size=16384 -s size=16384") else { return };
    let job = "pidigits -d 10M --from 9999991 --work-dir work --max-memory 36M --threads 1";
    assert!(xfs.run(&format!("{job} --dry-run")).succeeds().contains("on disk"));
    assert_eq!(xfs.run(job).succeeds(), "5348955897\n");
}
