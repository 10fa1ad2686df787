//! What the methods that only compare values share.
