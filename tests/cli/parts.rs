//! Jobs in parts.
