//! What a series keeps in a work folder, and how much disk any algorithm's checkpoints take.
//!
//! A series has two kinds of piece (checkpoint file). A *run* (`terms-S-START-END`) holds the
//! integers P, Q and T that binary splitting gives for a range of terms, up to any common factor. A
//! *tail* (`tail-S-START-END-BITS`) is a ball around the sum of all the terms from some index on.
//! Every START and END is even, so the signs of an alternating series cancel and no piece needs
//! one.

mod inventory;
mod parts;
mod pieces;
mod sizes;
mod tree;

pub use self::inventory::{Inventory, SeriesJob};
pub use self::parts::announce;
pub use self::pieces::Tail;
pub use self::tree::{Checkpointer, RunTree, grain_seconds};
