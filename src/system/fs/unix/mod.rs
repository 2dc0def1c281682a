//! Files on Unix.

mod access;
mod descriptor;
mod durable;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "other.rs")]
mod os;
mod removal;
mod replace;
mod target;
mod transfer;
mod volume;

pub use std::fs::{canonicalize, rename};

pub use self::access::{allow_many_open_files, must_be_opened_once, patiently};
pub use self::access::{check_folder_writable, check_not_read_only, max_file_bytes};
pub use self::access::{is_regular, is_same_file, open_device, open_no_follow};
pub use self::descriptor::{stdout, write, write_offset};
pub use self::durable::{close, is_lost_data, sync, sync_folder, sync_inherited};
pub use self::os::{evict, reserve};
pub use self::removal::PreparedPath;
pub use self::replace::{
    check_replaceable, create_replacement, exchange, inherit_folder_permissions,
};
pub use self::transfer::{create_scratch, read_at, read_exact_at, write_all_at};

/// Numbers of the system's errors, for tests that simulate a failing disk.
#[cfg(test)]
pub mod error_codes {
    pub use libc::{EACCES as ACCESS_DENIED, EIO as DEVICE_FAILED, ESTALE as LOST_BY_SERVER};
}
