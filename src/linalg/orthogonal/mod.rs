//! Dense QR and singular value decompositions.
