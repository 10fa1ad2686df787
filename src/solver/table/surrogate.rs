//! The flagship for values only.

pub const METHODS: &[super::Method] = &[method!(
    "surrogate",
    sampling::surrogate,
    [Bounds, Constraints],
    "Powell; Cartis and Roberts; Byrd and Omojokun",
    "Trust region on polynomials fitted to the values of the objective or of each residual, and of each constraint"
)];
