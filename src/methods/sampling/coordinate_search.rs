//! `coordinate-search`.
