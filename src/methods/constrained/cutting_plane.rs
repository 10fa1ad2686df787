//! `cutting-plane`.
