//! `interior-point`.
