//! LDL' with numerical pivoting: the multifrontal method, which passes an unsafe pivot up the elimination tree.
//! faer pivots only inside a supernode, and that does not help a zero on the diagonal of a leaf.

use super::columns::Columns;
use super::front::Front;
use super::tree::{Node, Tree};
use super::triangle::Triangle;
use super::{Elimination, Inertia};
use crate::linalg::kernels::larger;
use crate::linalg::memory::{OutOfMemory, try_lengthen, try_reserve, try_resize};

/// Each pass of Ruiz's equilibration halves the logarithm of the imbalance between rows.
const SCALING_PASSES: usize = 2;

#[derive(Default)]
pub struct Multifrontal {
    /// No entry of L exceeds the inverse of this. A larger threshold delays more pivots, and so makes more fill.
    pub threshold: f64,
    /// Found on first use.
    tree: Tree,
    scales: Vec<f64>,
    largest: Vec<f64>,
    factor: Columns,
    front: Front,
    waiting: Contributions,
    /// The position in the front of each row of the matrix.
    places: Vec<u32>,
}

/// A stack of the Schur complements that wait for their parents: their indices, and their packed lower triangles.
#[derive(Default)]
struct Contributions {
    blocks: Vec<Contribution>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Contribution {
    size: usize,
    delayed: usize,
    /// Where its indices and its values begin.
    indices: usize,
    values: usize,
}

impl Contributions {
    /// Keeps what is left of a front after its first `done` columns.
    fn push(&mut self, front: &Front, done: usize, delayed: usize) -> Result<(), OutOfMemory> {
        let (last, whole) = (self.blocks.last().copied().unwrap_or_default(), front.indices.len());
        let (indices, values) = (last.indices + last.size, last.values + last.size * (last.size + 1) / 2);
        let size = whole - done;
        try_lengthen(&mut self.indices, indices + size)?;
        try_lengthen(&mut self.values, values + size * (size + 1) / 2)?;
        self.indices[indices..][..size].copy_from_slice(&front.indices[done..]);
        let mut next = values;
        for column in done..whole {
            self.values[next..][..whole - column]
                .copy_from_slice(&front.values[column * front.stride..][column..whole]);
            next += whole - column;
        }
        self.blocks.push(Contribution { size, delayed, indices, values });
        Ok(())
    }

    /// Begins a node's front as the sum of its children's contributions, and returns how many columns they delayed.
    /// Those come first, so each child's rows keep their order.
    fn assemble(
        &mut self,
        node: &Node,
        own: &[u32],
        front: &mut Front,
        places: &mut [u32],
    ) -> Result<usize, OutOfMemory> {
        let first = self.blocks.len() - node.children;
        let delayed: usize = self.blocks[first..].iter().map(|child| child.delayed).sum();
        let size = delayed + own.len();
        front.indices.clear();
        try_reserve(&mut front.indices, size)?;
        for child in &self.blocks[first..] {
            front.indices.extend_from_slice(&self.indices[child.indices..][..child.delayed]);
        }
        front.indices.extend_from_slice(own);
        (0..).zip(&front.indices).for_each(|(place, &index)| places[index as usize] = place);
        front.clear()?;
        for child in self.blocks.drain(first..) {
            let (rows, mut values) = (&mut self.indices[child.indices..][..child.size], &self.values[child.values..]);
            rows.iter_mut().for_each(|row| *row = places[*row as usize]);
            for k in 0..child.size {
                let column = &mut front.values[rows[k] as usize * front.stride..][..size];
                rows[k..].iter().zip(values).for_each(|(&row, value)| column[row as usize] += value);
                values = &values[child.size - k..];
            }
        }
        Ok(delayed)
    }
}

impl Multifrontal {
    /// Frees all but the analysis.
    pub fn release(&mut self) {
        *self = Self { tree: std::mem::take(&mut self.tree), ..Self::default() };
    }

    fn equilibrate(&mut self, matrix: &Triangle) -> Result<(), OutOfMemory> {
        let Self { scales, largest, .. } = self;
        try_resize(scales, matrix.dimension())?;
        try_resize(largest, matrix.dimension())?;
        scales.fill(1.0);
        for _ in 0..SCALING_PASSES {
            largest.fill(0.0);
            for column in 0..matrix.dimension() {
                let (scale, mut most) = (scales[column], 0.0);
                for (row, value) in matrix.column(column) {
                    let size = value.abs() * scales[row] * scale;
                    (largest[row], most) = (larger(largest[row], size), larger(most, size));
                }
                largest[column] = larger(largest[column], most);
            }
            for (scale, &largest) in scales.iter_mut().zip(&*largest) {
                *scale /= if (f64::MIN_POSITIVE..f64::INFINITY).contains(&largest) { largest } else { 1.0 }.sqrt();
            }
        }
        Ok(())
    }
}

impl Elimination for Multifrontal {
    fn factor(&mut self, matrix: &Triangle) -> Result<Inertia, OutOfMemory> {
        if self.tree.nodes.is_empty() {
            self.tree = Tree::new(matrix)?;
        }
        self.equilibrate(matrix)?;
        let Self { threshold, tree, scales, factor, front, waiting, places, .. } = self;
        factor.reset(matrix.dimension())?;
        waiting.blocks.clear();
        try_reserve(&mut waiting.blocks, tree.nodes.len())?;
        try_lengthen(places, matrix.dimension())?;
        let mut entries = tree.entries.iter();
        for node in &tree.nodes {
            let delayed = waiting.assemble(node, &tree.indices[node.indices.clone()], front, places)?;
            let (size, summed) = (front.indices.len(), delayed + node.width);
            for entry in entries.by_ref().take(node.entries) {
                let (row, column) = (entry.row as usize, entry.column as usize);
                front.values[places[column] as usize * front.stride + places[row] as usize] +=
                    matrix.value(entry.slot) * scales[row] * scales[column];
            }
            let done = front.eliminate(summed, delayed, *threshold, factor)?;
            if summed < size {
                waiting.push(front, done, summed - done)?;
            }
        }
        Ok(factor.inertia)
    }

    fn solve(&mut self, x: &mut [f64]) {
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
        self.factor.solve(x);
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
    }
}
