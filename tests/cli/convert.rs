//! `convert` and `.ycd` output.
