//! The C ABI: pointer checks, the panic guard and status codes. `include/thalweg.h` is generated from this module.
//!
//! Every entry has the same safety contract, which the header states: a solver is NULL or came from
//! `thalweg_create`, one thread uses it at a time, and other pointers are NULL or hold as many entries as is said.

mod arguments;
mod callbacks;
mod constants;
mod handle;
mod host_mode;
mod journal;
mod life_cycle;
mod named;
mod problem;
mod solving;
