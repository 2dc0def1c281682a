//! What a series keeps in a work folder, and how much disk any algorithm's checkpoints take.
//!
//! A series has two kinds of piece. A *run* (`terms-S-START-END`) is the exact map of a range of
//! terms, up to any common factor. A *tail* (`tail-S-START-END-BITS`) is a ball around the sum of
//! all the terms from some index on. Every START and END is even, so no piece carries a sign.

mod inventory;
mod parts;
mod pieces;
mod sizes;
mod tree;

pub use self::inventory::{Inventory, SeriesJob};
pub use self::parts::announce;
pub use self::pieces::Tail;
pub use self::tree::{Checkpointer, RunTree};
