//! `implicit-filtering`.
