//! Models that interpolate sampled values.
