//! The backbone, through the Rust API and the C ABI.

mod c_programs;
mod differences;
mod header;
mod stored_journals;
mod structure;
