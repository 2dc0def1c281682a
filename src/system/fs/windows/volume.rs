//! Finding the volume that a file lies on, and its free space.

use std::ffi::OsString;
use std::fs::File;
use std::os::windows::ffi::OsStringExt;
use std::os::windows::io::AsRawHandle;
use std::path::{self, Path};
use std::ptr;

use windows_sys::Win32::Storage::FileSystem::{
    GetDiskFreeSpaceExW, GetDiskFreeSpaceW, GetFinalPathNameByHandleW, GetVolumePathNameW,
};

use super::target::canonicalize;
use crate::system::fs::Volume;
use crate::system::win32::{check, until_zero, wide};

/// No path has more UTF-16 units than this, with its closing zero.
const LONGEST_PATH: u32 = 1 << 15;

/// The units in which a volume is read and is given out.
struct Units {
    sector_bytes: u32,
    cluster_sectors: u32,
}

impl Volume {
    pub fn of_path(path: &Path) -> Option<Self> {
        let (root, mut free_bytes) = (root_of(path)?, 0);
        let unwanted = ptr::null_mut();
        // SAFETY: the name ends in a zero, and the two totals may be null.
        let asked =
            unsafe { GetDiskFreeSpaceExW(root.as_ptr(), &mut free_bytes, unwanted, unwanted) };
        Some(Self {
            free_bytes: (asked != 0).then_some(free_bytes),
            block_bytes: units(&root).map_or(1, |it| (it.sector_bytes * it.cluster_sectors).into()),
            is_memory: false,
            storage: String::from_utf16_lossy(until_zero(&root)).to_lowercase(),
        })
    }

    pub fn of_file(file: &File) -> Option<Self> {
        let mut path = vec![0; LONGEST_PATH as usize];
        // SAFETY: the handle is open, and the buffer has that length. If the call fails, the name
        // stays empty, and is that of no volume.
        unsafe {
            GetFinalPathNameByHandleW(file.as_raw_handle(), path.as_mut_ptr(), LONGEST_PATH, 0)
        };
        Self::of_path(OsString::from_wide(until_zero(&path)).as_ref())
    }
}

/// The size to which direct transfers in `folder` must be aligned.
pub(super) fn sector_bytes(folder: &Path) -> Option<usize> {
    Some(units(&root_of(folder)?)?.sector_bytes as usize)
}

/// The drive, share or folder at which the volume of `path` is mounted, with a closing backslash
/// and zero. The path need not exist.
fn root_of(path: &Path) -> Option<Vec<u16>> {
    let path = path::absolute(path).ok()?;
    let nearest = path.ancestors().find(|path| path.exists())?;
    let nearest = wide(canonicalize(nearest).ok()?);
    let mut root = vec![0; LONGEST_PATH as usize];
    // SAFETY: the name ends in a zero, and the buffer has that length.
    check(unsafe { GetVolumePathNameW(nearest.as_ptr(), root.as_mut_ptr(), LONGEST_PATH) }).ok()?;
    Some(root)
}

fn units(root: &[u16]) -> Option<Units> {
    let [mut cluster_sectors, mut sector_bytes, mut free, mut all] = [0; 4];
    // SAFETY: the name ends in a zero, and the four numbers are live.
    check(unsafe {
        GetDiskFreeSpaceW(
            root.as_ptr(),
            &mut cluster_sectors,
            &mut sector_bytes,
            &mut free,
            &mut all,
        )
    })
    .ok()?;
    (sector_bytes * cluster_sectors > 0).then_some(Units { sector_bytes, cluster_sectors })
}
