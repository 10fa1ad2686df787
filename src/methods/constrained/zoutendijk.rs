//! `zoutendijk`.
