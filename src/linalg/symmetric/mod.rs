//! Factorisations of dense symmetric matrices.
