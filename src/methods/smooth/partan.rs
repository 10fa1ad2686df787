//! `partan`.
