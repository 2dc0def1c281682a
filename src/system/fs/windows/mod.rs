//! Files on Windows. The files under `unix/` describe each function, and these say how it differs.

#![allow(unsafe_code)]

mod access;
mod durable;
mod removal;
mod replace;
mod stream;
mod target;
mod transfer;
mod volume;

pub use self::access::{allow_many_open_files, must_be_opened_once, patiently};
pub use self::access::{check_folder_writable, check_not_read_only, max_file_bytes};
pub use self::access::{is_regular, is_same_file, open_device, open_no_follow};
pub use self::durable::{close, is_lost_data, sync, sync_folder, sync_inherited};
pub use self::removal::PreparedPath;
pub use self::replace::{
    check_replaceable, create_replacement, exchange, inherit_folder_permissions, rename,
};
pub use self::stream::{stdout, write, write_offset};
pub use self::target::canonicalize;
pub use self::transfer::{create_scratch, evict, read_at, read_exact_at, reserve, write_all_at};

/// Numbers of the system's errors, for tests that simulate a failing disk.
#[cfg(test)]
pub mod error_codes {
    use windows_sys::Win32::Foundation::{ERROR_ACCESS_DENIED, ERROR_CRC, ERROR_FILE_INVALID};

    pub const ACCESS_DENIED: i32 = ERROR_ACCESS_DENIED as i32;
    pub const DEVICE_FAILED: i32 = ERROR_CRC as i32;
    pub const LOST_BY_SERVER: i32 = ERROR_FILE_INVALID as i32;
}
