//! The assembly tree of the multifrontal method: faer's supernodes, with small ones merged into their parents.

use std::ops::Range;

use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering};

use super::fixed_order::analyse_order;
use super::triangle::Triangle;
use crate::linalg::memory::{OutOfMemory, try_collect, try_filled, try_with_capacity};

/// A node joins its parent if that stores at most this many zeros more than it has rows to pass up. It saves an
/// assembly, and gives a zero on the diagonal a partner.
const MERGED_ZEROS: usize = 16;

#[derive(Default)]
pub struct Tree {
    /// In postorder, so the contributions of a node's children are the latest that wait.
    pub nodes: Vec<Node>,
    pub indices: Vec<u32>,
    /// The matrix's entries, node after node.
    pub entries: Vec<Entry>,
}

pub struct Node {
    /// Where its own columns lie in `Tree::indices`, followed by the other rows that they reach. Both rise.
    pub indices: Range<usize>,
    pub width: usize,
    pub children: usize,
    pub entries: usize,
}

/// An entry in the lower triangle, and where it lies among the matrix's values.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub slot: u32,
}

struct Supernode<'a> {
    columns: Range<u32>,
    below: &'a [u32],
    parent: Option<usize>,
    /// Its number of columns, with those of the nodes that have joined it.
    width: usize,
    /// The node that it has become part of, which may be itself.
    owner: usize,
}

impl Tree {
    pub fn new(matrix: &Triangle) -> Result<Self, OutOfMemory> {
        let n = matrix.dimension();
        let identity = try_collect(0..n as u32)?;
        // faer reads the side that it is told only where it has an order to apply.
        let order = SymmetricOrdering::Custom(faer::perm::PermRef::new_checked(&identity, &identity, n));
        let supernodal_flop_ratio_threshold = SupernodalThreshold::FORCE_SUPERNODAL;
        let mut parameters = CholeskySymbolicParams { supernodal_flop_ratio_threshold, ..Default::default() };
        parameters.supernodal_params.relax = None;
        let symbolic = analyse_order(matrix, order, parameters)?;
        let supernode = |owner, columns: Range<u32>, below, parent| Supernode {
            width: columns.len(),
            columns,
            below,
            parent,
            owner,
        };
        let mut supernodes = match symbolic.raw() {
            SymbolicCholeskyRaw::Supernodal(tree) => try_collect((0..tree.n_supernodes()).map(|k| {
                let (below, ends) = (tree.supernode(k).pattern(), tree.supernode_end());
                let parent = below.first().map(|row| ends.partition_point(|end| end <= row));
                supernode(k, tree.supernode_begin()[k]..ends[k], below, parent)
            }))?,
            // Only a matrix with nothing off its diagonal has no supernodes.
            _ => try_collect((0..n).map(|k| supernode(k, k as u32..k as u32 + 1, &[], None)))?,
        };
        chain_siblings(&mut supernodes)?;
        merge(&mut supernodes);
        Self::lay_out(matrix, &supernodes, &postorder(&supernodes)?)
    }

    fn lay_out(matrix: &Triangle, supernodes: &[Supernode], order: &[usize]) -> Result<Self, OutOfMemory> {
        let (mut nodes, mut node_of) = (try_with_capacity::<Node>(order.len())?, try_filled(supernodes.len(), 0)?);
        let mut indices =
            try_with_capacity(order.iter().map(|&k| supernodes[k].width + supernodes[k].below.len()).sum())?;
        for &k in order {
            let (Supernode { width, below, .. }, start) = (&supernodes[k], indices.len());
            indices.resize(start + width, 0);
            indices.extend_from_slice(below);
            node_of[k] = nodes.len();
            nodes.push(Node { indices: start..indices.len(), width: 0, children: 0, entries: 0 });
        }
        let mut node_of_column = try_filled(matrix.dimension(), 0)?;
        for (k, supernode) in supernodes.iter().enumerate() {
            let node = &mut nodes[node_of[supernode.owner]];
            for column in supernode.columns.clone() {
                (indices[node.indices.start + node.width], node_of_column[column as usize]) =
                    (column, node_of[supernode.owner]);
                node.width += 1;
            }
            if let Some(parent) = supernode.parent.filter(|_| supernode.owner == k) {
                nodes[node_of[supernodes[parent].owner]].children += 1;
            }
        }
        matrix.entries().for_each(|(row, column, _)| nodes[node_of_column[row.min(column)]].entries += 1);
        let mut total = 0;
        let mut next = try_collect(nodes.iter().map(|node| {
            total += node.entries;
            total - node.entries
        }))?;
        let mut entries = try_filled(total, Entry::default())?;
        for (slot, (row, column, _)) in (0..).zip(matrix.entries()) {
            let next = &mut next[node_of_column[row.min(column)]];
            entries[*next] = Entry { row: row.max(column) as u32, column: row.min(column) as u32, slot };
            *next += 1;
        }
        Ok(Self { nodes, indices, entries })
    }
}

/// Makes a supernode the child of its next sibling, if that reaches the same rows. Below a dense border there are very
/// many such, and their contributions would all wait at once.
fn chain_siblings(supernodes: &mut [Supernode]) -> Result<(), OutOfMemory> {
    let mut last_children = try_filled(supernodes.len(), None::<usize>)?;
    for k in 0..supernodes.len() {
        if let Some(elder) = supernodes[k].parent.and_then(|parent| last_children[parent].replace(k))
            && supernodes[elder].below == supernodes[k].below
        {
            supernodes[elder].parent = Some(k);
        }
    }
    Ok(())
}

/// Sets each supernode's `owner` and `width`. Children come before their parents.
fn merge(supernodes: &mut [Supernode]) {
    for k in 0..supernodes.len() {
        let Supernode { parent: Some(parent), width, below, .. } = supernodes[k] else { continue };
        let zeros = width * (supernodes[parent].width + supernodes[parent].below.len() - below.len());
        if zeros <= MERGED_ZEROS + below.len() {
            supernodes[parent].width += width;
            supernodes[k].owner = parent;
        }
    }
    (0..supernodes.len()).rev().for_each(|k| supernodes[k].owner = supernodes[supernodes[k].owner].owner);
}

/// The supernodes that remain, with each subtree together and its root last.
fn postorder(supernodes: &[Supernode]) -> Result<Vec<usize>, OutOfMemory> {
    let remaining = || (0..supernodes.len()).filter(|&k| supernodes[k].owner == k);
    let parent = |k: usize| supernodes[k].parent.map(|parent| supernodes[parent].owner);
    let mut sizes = try_filled(supernodes.len(), 1)?;
    remaining().for_each(|k| parent(k).into_iter().for_each(|parent| sizes[parent] += sizes[k]));
    // From the roots down, each subtree takes the last free places in its parent's span.
    let (mut order, mut free) = (try_filled(remaining().count(), 0)?, try_filled(supernodes.len(), 0)?);
    let mut free_for_roots = order.len();
    for k in remaining().rev() {
        let end = parent(k).map_or(&mut free_for_roots, |parent| &mut free[parent]);
        let place = *end - 1;
        *end -= sizes[k];
        (order[place], free[k]) = (k, place);
    }
    Ok(order)
}
