//! The work folder.
