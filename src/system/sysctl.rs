//! The kernel's named values on macOS, which bear on both the processor and the memory.

#![allow(unsafe_code)]

use std::ffi::CStr;
use std::ptr;

/// The bytes of a value, if the kernel has one of that name.
pub fn bytes(name: &CStr) -> Option<Vec<u8>> {
    let mut value = vec![0_u8; 256];
    let (start, mut len) = (value.as_mut_ptr().cast(), value.len());
    // SAFETY: the name is a C string, the buffer has `len` bytes, and no new value is given.
    let status = unsafe { libc::sysctlbyname(name.as_ptr(), start, &mut len, ptr::null_mut(), 0) };
    value.truncate(len);
    (status == 0).then_some(value)
}

/// A value that is an unsigned integer of any width. Every Mac is little-endian.
pub fn number(name: &CStr) -> Option<u64> {
    Some(bytes(name)?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}
