//! LDL' by faer, with the pivots taken in the order of the analysis.

use faer::dyn_stack::MemStack;
use faer::sparse::FaerError;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
    simplicial, supernodal,
};
use faer::{Par, Side};

use super::triangle::Triangle;
use super::{Elimination, Inertia};
use crate::linalg::kernels::{dot, vectorised};
use crate::linalg::memory::{
    OutOfMemory, keep_headroom, try_collect, try_copy, try_resize, try_with_capacity, try_zeros,
};
use crate::linalg::scratch::try_scratch;
use crate::linalg::sparse::Pattern;

/// Supernodes of up to each width may merge at the cost of that share of zeros. faer's own choice stores far more.
const MERGING: [(usize, f64); 3] = [(4, 0.3), (16, 0.1), (usize::MAX, 0.02)];
/// Supernodes pay at half of faer's own ratio of operations to entries, as on a plane mesh of 10,000 nodes.
const SUPERNODAL: SupernodalThreshold = SupernodalThreshold(0.5);

pub struct FixedOrder {
    symbolic: SymbolicCholesky<u32>,
    values: Vec<f64>,
    work: Vec<f64>,
}

/// Adjacent columns of L that have the same rows below their diagonal block. D lies on the diagonal.
struct Panel<'a> {
    start: usize,
    width: usize,
    below: &'a [u32],
    /// Where its values begin, column after column.
    offset: usize,
}

impl Panel<'_> {
    #[inline(always)]
    fn height(&self) -> usize {
        self.width + self.below.len()
    }

    /// One column, from the diagonal down.
    #[inline(always)]
    fn column<'v>(&self, values: &'v [f64], k: usize) -> &'v [f64] {
        &values[self.offset + k * self.height()..][k..self.height()]
    }
}

pub fn analyse_order(
    matrix: &Triangle,
    ordering: SymmetricOrdering<u32>,
    parameters: CholeskySymbolicParams,
) -> Result<SymbolicCholesky<u32>, OutOfMemory> {
    // faer does not say how much it asked for.
    let bytes = matrix.symbolic().compute_nnz() * size_of::<f64>();
    let symbolic = factorize_symbolic_cholesky(matrix.symbolic(), matrix.side(), ordering, parameters);
    let symbolic = symbolic.map_err(|error| {
        if error == FaerError::IndexOverflow { OutOfMemory::FACTOR_LIMIT } else { OutOfMemory { bytes } }
    })?;
    keep_headroom(8 * bytes).map(|()| symbolic)
}

impl FixedOrder {
    pub fn analyse(pattern: &Pattern) -> Result<(Self, Triangle), OutOfMemory> {
        let n = pattern.columns();
        let given = Triangle::new(pattern, try_collect(0..n as u32)?, Side::Lower)?;
        let mut parameters = CholeskySymbolicParams::default();
        parameters.supernodal_params.relax = Some(&MERGING);
        parameters.supernodal_flop_ratio_threshold = SUPERNODAL;
        let symbolic = analyse_order(&given, SymmetricOrdering::Amd, parameters)?;
        drop(given);
        let order = symbolic.perm().map_or_else(|| try_collect(0..n as u32), |order| try_copy(order.arrays().0))?;
        let side = if matches!(symbolic.raw(), SymbolicCholeskyRaw::Simplicial(_)) { Side::Upper } else { Side::Lower };
        Ok((Self { symbolic, values: Vec::new(), work: try_zeros(n)? }, Triangle::new(pattern, order, side)?))
    }

    pub fn operations(&self) -> f64 {
        let cost = |panel: Panel| (0..panel.width).map(|k| 0.5 * ((panel.height() - k) as f64).powi(2)).sum::<f64>();
        panels(&self.symbolic).map(cost).sum()
    }

    pub fn release(&mut self) {
        self.values = Vec::new();
    }

    fn pivots(&self) -> impl Iterator<Item = f64> + '_ {
        panels(&self.symbolic).flat_map(move |panel| (0..panel.width).map(move |k| panel.column(&self.values, k)[0]))
    }

    /// Turns the factor into the inverse's entries on the same pattern, by Takahashi's recurrence from the last column.
    pub fn invert(&mut self, diagonal: &mut [f64]) -> Result<(), OutOfMemory> {
        let mut columns = try_with_capacity(diagonal.len())?;
        for Panel { start, width, below, offset } in panels(&self.symbolic) {
            let height = width + below.len();
            columns.extend((0..width).map(|k| (offset + k * height + k, start + k + 1..start + width, below)));
        }
        let entries = |j: usize| {
            let (slot, within, below) = columns[j].clone();
            within.chain(below.iter().map(|&row| row as usize)).zip(slot + 1..)
        };
        let (values, sums, mut column) = (&mut self.values, &mut self.work, try_zeros(diagonal.len())?);
        for j in (0..diagonal.len()).rev() {
            entries(j).for_each(|(i, slot)| (column[i], sums[i]) = (values[slot], 0.0));
            for (k, _) in entries(j) {
                let mut sum = diagonal[k] * column[k];
                entries(k).for_each(|(i, slot)| {
                    sums[i] += values[slot] * column[k];
                    sum += values[slot] * column[i];
                });
                sums[k] += sum;
            }
            diagonal[j] = values[columns[j].0].recip();
            for (i, slot) in entries(j) {
                diagonal[j] += std::mem::take(&mut column[i]) * sums[i];
                values[slot] = -sums[i];
            }
        }
        Ok(())
    }

    /// Whether faer got through all the pivots.
    fn eliminate(&mut self, matrix: &Triangle) -> Result<bool, OutOfMemory> {
        let request = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(_) => {
                simplicial::factorize_simplicial_numeric_ldlt_scratch::<u32, f64>(matrix.dimension())
            }
            SymbolicCholeskyRaw::Supernodal(tree) => {
                supernodal::factorize_supernodal_numeric_ldlt_scratch::<u32, f64>(tree, Par::Seq, Default::default())
            }
        };
        let mut scratch = try_scratch(request)?;
        let (stack, values, matrix) = (MemStack::new(&mut scratch), &mut self.values, matrix.numeric());
        let unregularised = Default::default();
        let outcome = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(tree) => {
                values.fill(0.0);
                simplicial::factorize_simplicial_numeric_ldlt(values, matrix, unregularised, tree, stack)
            }
            SymbolicCholeskyRaw::Supernodal(tree) => {
                let blocks = Default::default();
                supernodal::factorize_supernodal_numeric_ldlt(
                    values,
                    matrix,
                    unregularised,
                    tree,
                    Par::Seq,
                    stack,
                    blocks,
                )
            }
        };
        Ok(outcome.is_ok())
    }
}

#[inline(always)]
fn panels(symbolic: &SymbolicCholesky<u32>) -> impl DoubleEndedIterator<Item = Panel<'_>> {
    let count = match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(tree) => tree.ncols(),
        SymbolicCholeskyRaw::Supernodal(tree) => tree.n_supernodes(),
    };
    (0..count).map(move |index| match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(tree) => {
            let (offset, end) = (tree.col_ptr()[index] as usize, tree.col_ptr()[index + 1] as usize);
            Panel { start: index, width: 1, below: &tree.row_idx()[offset + 1..end], offset }
        }
        SymbolicCholeskyRaw::Supernodal(tree) => {
            let (node, offset) = (tree.supernode(index), tree.col_ptr_for_val()[index] as usize);
            let width = tree.supernode_end()[index] as usize - node.start();
            Panel { start: node.start(), width, below: node.pattern(), offset }
        }
    })
}

impl Elimination for FixedOrder {
    fn factor(&mut self, matrix: &Triangle) -> Result<Inertia, OutOfMemory> {
        try_resize(&mut self.values, self.symbolic.len_val())?;
        let mut inertia = Inertia::default();
        if self.eliminate(matrix)? {
            self.pivots().for_each(|pivot| inertia.count(pivot));
        } else {
            inertia.zero = matrix.dimension();
        }
        Ok(inertia)
    }

    /// faer's own solve makes several matrix calls for each panel, and most panels are tiny.
    fn solve(&mut self, x: &mut [f64]) {
        vectorised(
            x.len(),
            #[inline(always)]
            || {
                for panel in panels(&self.symbolic) {
                    forward(&panel, &self.values, x, &mut self.work);
                }
                for panel in panels(&self.symbolic).rev() {
                    backward(&panel, &self.values, x, &mut self.work);
                }
            },
        );
    }
}

/// One panel's part in solving with L, and then with D.
#[inline(always)]
fn forward(panel: &Panel, values: &[f64], x: &mut [f64], work: &mut [f64]) {
    let Panel { start, width, below, .. } = *panel;
    if width == 1 {
        let (column, known) = (panel.column(values, 0), x[start]);
        below.iter().zip(&column[1..]).for_each(|(&row, value)| x[row as usize] -= value * known);
        x[start] = known / column[0];
        return;
    }
    let work = &mut work[..panel.height()];
    work[..width].copy_from_slice(&x[start..start + width]);
    work[width..].fill(0.0);
    for k in 0..width {
        let (column, known) = (panel.column(values, k), work[k]);
        work[k + 1..].iter_mut().zip(&column[1..]).for_each(|(entry, value)| *entry -= value * known);
        x[start + k] = known / column[0];
    }
    below.iter().zip(&work[width..]).for_each(|(&row, update)| x[row as usize] += update);
}

/// One panel's part in solving with L'.
#[inline(always)]
fn backward(panel: &Panel, values: &[f64], x: &mut [f64], work: &mut [f64]) {
    let Panel { start, width, below, .. } = *panel;
    if width == 1 {
        let terms = below.iter().zip(&panel.column(values, 0)[1..]);
        x[start] -= terms.map(|(&row, value)| value * x[row as usize]).sum::<f64>();
        return;
    }
    let work = &mut work[..panel.height()];
    below.iter().zip(&mut work[width..]).for_each(|(&row, entry)| *entry = x[row as usize]);
    for k in (0..width).rev() {
        work[k] = x[start + k] - dot(&panel.column(values, k)[1..], &work[k + 1..]);
    }
    x[start..start + width].copy_from_slice(&work[..width]);
}
