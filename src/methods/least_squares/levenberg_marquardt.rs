//! `levenberg-marquardt`.
