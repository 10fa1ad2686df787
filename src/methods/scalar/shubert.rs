//! `shubert`.
