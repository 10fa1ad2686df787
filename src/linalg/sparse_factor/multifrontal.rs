//! LDL' with numerical pivoting: the multifrontal method, which passes an unsafe pivot up the elimination tree.
//! faer pivots only inside a supernode, and that does not help a zero on the diagonal of a leaf.

use faer::Side;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering};

use super::fixed_order::analyse_order;
use super::front::{Eliminated, Front};
use super::triangle::Triangle;
use super::{Elimination, Inertia};
use crate::linalg::kernels::larger;
use crate::linalg::memory::{
    OutOfMemory, try_collect, try_filled, try_reserve, try_resize, try_with_capacity, try_zeros,
};

/// Each pass of Ruiz's equilibration halves the logarithm of the imbalance between rows.
const SCALING_PASSES: usize = 4;

#[derive(Default)]
pub struct Multifrontal {
    /// Children come before their parents. Found on first use.
    nodes: Vec<Node>,
    scales: Vec<f64>,
    factors: Vec<Eliminated>,
}

struct Node {
    /// Its own columns, and then the other rows that they reach.
    indices: Vec<u32>,
    width: usize,
    parent: Option<usize>,
}

impl Multifrontal {
    pub fn release(&mut self) {
        self.factors.clear();
    }

    fn equilibrate(&mut self, matrix: &Triangle) -> Result<(), OutOfMemory> {
        try_resize(&mut self.scales, matrix.dimension())?;
        self.scales.fill(1.0);
        let mut largest = try_zeros(matrix.dimension())?;
        for _ in 0..SCALING_PASSES {
            largest.fill(0.0);
            for (row, column, value) in matrix.entries() {
                let size = (value * self.scales[row] * self.scales[column]).abs();
                largest[row] = larger(largest[row], size);
                largest[column] = larger(largest[column], size);
            }
            for (scale, largest) in self.scales.iter_mut().zip(&largest).filter(|(_, largest)| largest.is_normal()) {
                *scale /= largest.sqrt();
            }
        }
        Ok(())
    }
}

fn assembly_tree(matrix: &Triangle) -> Result<Vec<Node>, OutOfMemory> {
    let n = matrix.dimension();
    let identity = try_collect(0..n as u32)?;
    // faer reads the side that it is told only where it has an order to apply.
    let order = SymmetricOrdering::Custom(faer::perm::PermRef::new_checked(&identity, &identity, n));
    let supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SUPERNODAL;
    let parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
    let symbolic = analyse_order(matrix, order, parameters)?;
    let SymbolicCholeskyRaw::Supernodal(tree) = symbolic.raw() else {
        // Only a matrix with nothing off its diagonal has no supernodes.
        return try_collect((0..n as u32).map(|index| Node { indices: vec![index], width: 1, parent: None }));
    };
    let mut nodes = try_with_capacity(tree.n_supernodes())?;
    for (index, (&start, &end)) in tree.supernode_begin().iter().zip(tree.supernode_end()).enumerate() {
        let (below, width) = (tree.supernode(index).pattern(), (end - start) as usize);
        let mut indices = try_with_capacity(width + below.len())?;
        indices.extend((start..end).chain(below.iter().copied()));
        let parent = below.first().map(|row| tree.supernode_end().partition_point(|end| end <= row));
        nodes.push(Node { indices, width, parent });
    }
    Ok(nodes)
}

/// The entries as (row, column, value) in the lower triangle, by rising column.
fn lower_entries(matrix: &Triangle) -> Result<Vec<(u32, u32, f64)>, OutOfMemory> {
    let mut entries = try_with_capacity(matrix.symbolic().compute_nnz())?;
    entries
        .extend(matrix.entries().map(|(row, column, value)| (row.max(column) as u32, row.min(column) as u32, value)));
    if matrix.side() == Side::Upper {
        entries.sort_unstable_by_key(|entry| entry.1);
    }
    Ok(entries)
}

/// A node's front with its children's added in, and in `place` the position there of each row of the matrix.
fn merge(node: &Node, children: Vec<Front>, place: &mut [usize]) -> Result<Front, OutOfMemory> {
    let delayed: usize = children.iter().map(|child| child.summed).sum();
    let mut indices = try_with_capacity(node.indices.len() + delayed)?;
    indices.extend_from_slice(&node.indices[..node.width]);
    children.iter().for_each(|child| indices.extend_from_slice(&child.indices[..child.summed]));
    indices.extend_from_slice(&node.indices[node.width..]);
    indices.iter().enumerate().for_each(|(position, &index)| place[index as usize] = position);
    let mut front = Front::zeros(indices, node.width + delayed)?;
    for child in children {
        for (column, &index) in child.indices.iter().enumerate() {
            for row in column..child.indices.len() {
                front.add(place[child.indices[row] as usize], place[index as usize], child.get(row, column));
            }
        }
    }
    Ok(front)
}

impl Elimination for Multifrontal {
    fn factor(&mut self, matrix: &Triangle) -> Result<Inertia, OutOfMemory> {
        if self.nodes.is_empty() {
            self.nodes = assembly_tree(matrix)?;
        }
        self.release();
        try_reserve(&mut self.factors, self.nodes.len())?;
        self.equilibrate(matrix)?;
        let mut entries = lower_entries(matrix)?.into_iter().peekable();
        let mut waiting: Vec<Vec<Front>> = try_collect(self.nodes.iter().map(|_| Vec::new()))?;
        let mut place = try_filled(matrix.dimension(), 0)?;
        let mut inertia = Inertia::default();
        for (index, node) in self.nodes.iter().enumerate() {
            let mut front = merge(node, std::mem::take(&mut waiting[index]), &mut place)?;
            while let Some((row, column, value)) = entries.next_if(|entry| entry.1 <= node.indices[node.width - 1]) {
                let (row, column) = (row as usize, column as usize);
                front.add(place[row], place[column], value * self.scales[row] * self.scales[column]);
            }
            let (eliminated, rest) = front.eliminate(&mut inertia)?;
            self.factors.push(eliminated);
            if let Some(parent) = node.parent {
                waiting[parent].try_reserve(1).map_err(|_| OutOfMemory { bytes: size_of::<Front>() })?;
                waiting[parent].push(rest);
            }
        }
        Ok(inertia)
    }

    fn solve(&mut self, x: &mut [f64]) {
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
        self.factors.iter().for_each(|factor| factor.forward(x));
        self.factors.iter().rev().for_each(|factor| factor.backward(x));
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
    }
}
