//! What the repository's own layout has to keep to.

#[cfg(unix)]
mod binaries;
mod circles;
mod imports;
mod layers;
mod platform;
mod source;
