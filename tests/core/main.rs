//! The backbone, through the Rust API and the C ABI.

mod c_programs;
mod header;
