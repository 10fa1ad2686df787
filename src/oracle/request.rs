//! The buffers that one call of the user's functions reads and writes.

use crate::linalg::kernels::{all_finite, fill};
use crate::linalg::memory::{OutOfMemory, try_resize};
use crate::problem::quantity::Quantity;

/// A quiet NaN that no computation produces. Outputs are filled with it, so that what is left unwritten shows.
const UNWRITTEN: u64 = 0x7ffc_7a1e_e60f_f00d;

/// The quantities that a request involves, in the user's own terms.
#[derive(Default)]
pub struct Request {
    buffers: [Vec<f64>; Quantity::COUNT],
    involved: u16,
}

/// An output that is not a finite number.
#[derive(Clone, Copy, Debug)]
pub struct Flaw {
    pub quantity: Quantity,
    pub index: usize,
    pub value: f64,
}

impl Flaw {
    pub fn is_unwritten(&self) -> bool {
        // Arithmetic on a NaN may change its sign.
        self.value.abs().to_bits() == UNWRITTEN
    }

    pub fn describe(&self, first_index: usize) -> String {
        let Self { quantity, index, value } = *self;
        let entry =
            if quantity == Quantity::Objective { String::new() } else { format!("entry {} of ", first_index + index) };
        if self.is_unwritten() {
            format!("{entry}{quantity} was never written")
        } else {
            format!("{entry}{quantity} is {value}")
        }
    }
}

impl Request {
    pub fn clear(&mut self) {
        self.involved = 0;
    }

    #[inline]
    pub fn involves(&self, quantity: Quantity) -> bool {
        self.involved & (1 << quantity as usize) != 0
    }

    /// Makes a quantity part of the request, and gives its buffer.
    #[inline]
    pub fn involve(&mut self, quantity: Quantity, length: usize) -> Result<&mut [f64], OutOfMemory> {
        self.involved |= 1 << quantity as usize;
        try_resize(self.buffer_mut(quantity), length)?;
        Ok(self.buffer_mut(quantity))
    }

    /// Asks for an output. A long one is marked as unwritten only if `thorough`, as that is a pass through memory.
    #[inline]
    pub fn ask(&mut self, quantity: Quantity, length: usize, thorough: bool) -> Result<(), OutOfMemory> {
        const CHEAP_TO_MARK: usize = 1 << 9;
        let output = self.involve(quantity, length)?;
        if thorough || length <= CHEAP_TO_MARK {
            fill(f64::from_bits(UNWRITTEN), output);
        }
        Ok(())
    }

    #[inline]
    pub fn buffer(&self, quantity: Quantity) -> &[f64] {
        &self.buffers[quantity as usize]
    }

    #[inline]
    pub fn buffer_mut(&mut self, quantity: Quantity) -> &mut Vec<f64> {
        &mut self.buffers[quantity as usize]
    }

    /// Whether an address lies in one of the buffers.
    pub fn holds(&self, address: *const f64) -> bool {
        self.buffers.iter().any(|buffer| buffer.as_ptr_range().contains(&address))
    }

    /// The buffers of several different quantities at once.
    #[inline]
    pub fn buffers_mut<const N: usize>(&mut self, quantities: [Quantity; N]) -> [&mut Vec<f64>; N] {
        self.buffers.get_disjoint_mut(quantities.map(|quantity| quantity as usize)).expect("the quantities differ")
    }

    /// The first entry of an involved output that is unwritten, or failing that, not finite.
    #[inline(always)]
    pub fn flaw(&self, quantity: Quantity) -> Option<Flaw> {
        if self.involves(quantity) && !all_finite(self.buffer(quantity)) { self.find_flaw(quantity) } else { None }
    }

    #[cold]
    fn find_flaw(&self, quantity: Quantity) -> Option<Flaw> {
        let values = self.buffer(quantity);
        let mut flaws = (values.iter().enumerate())
            .filter(|(_, value)| !value.is_finite())
            .map(|(index, &value)| Flaw { quantity, index, value });
        flaws.clone().find(Flaw::is_unwritten).or_else(|| flaws.next())
    }
}
