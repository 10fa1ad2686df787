//! Products of a vector with the columns of a dense matrix, for which the instruction set is chosen once.

use super::kernels::{Dot, SHORT, dot, vectorised};
use super::lines::{LINE, LineKernel, Lines, widest};

/// Writes the product of x with each of some columns that are stored one after another.
pub fn dots(columns: &[f64], x: &[f64], products: &mut [f64]) {
    if x.len() >= SHORT {
        return widest(Dots { columns, x, products });
    }
    products.iter_mut().enumerate().for_each(|(j, product)| *product = dot(&columns[j * x.len()..][..x.len()], x));
}

struct Dots<'a> {
    columns: &'a [f64],
    x: &'a [f64],
    products: &'a mut [f64],
}

impl LineKernel for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, lines: impl Lines) {
        for (product, column) in self.products.iter_mut().zip(self.columns.chunks_exact(self.x.len())) {
            *product = Dot(column, self.x).run(lines);
        }
    }
}

/// Adds to y a combination of such columns, with the bits of one `axpy` after another.
pub fn add_combination(columns: &[f64], weights: &[f64], y: &mut [f64]) {
    let rows = y.len();
    vectorised(
        rows,
        #[inline(always)]
        move || {
            let (blocks, rest) = y.as_chunks_mut::<{ 4 * LINE }>();
            let (lines, rest) = rest.as_chunks_mut::<LINE>();
            let (halves, rest) = rest.as_chunks_mut::<{ LINE / 2 }>();
            let first = add_to_blocks(columns, (0, rows), weights, blocks);
            let first = add_to_blocks(columns, (first, rows), weights, lines);
            let first = add_to_blocks(columns, (first, rows), weights, halves);
            add_to_blocks(columns, (first, rows), weights, rest.as_chunks_mut::<1>().0);
        },
    );
}

/// Each block's sums stay in registers. Returns the row after the last block.
#[inline(always)]
fn add_to_blocks<const W: usize>(
    columns: &[f64],
    (mut first, rows): (usize, usize),
    weights: &[f64],
    blocks: &mut [[f64; W]],
) -> usize {
    for block in blocks {
        let mut sums = *block;
        for (j, weight) in weights.iter().enumerate() {
            let entries = &columns[j * rows + first..][..W];
            for k in 0..W {
                sums[k] += weight * entries[k];
            }
        }
        (*block, first) = (sums, first + W);
    }
    first
}

#[test]
fn the_products_have_the_bits_of_a_column_at_a_time_at_every_length() {
    let mut random = super::random::Random::new(1);
    for rows in 0..80 {
        let mut draw = |count: usize| (0..count).map(|_| random.signed()).collect::<Vec<_>>();
        let (columns, x, weights) = (draw(3 * rows), draw(rows), draw(3));
        let (mut products, mut sum) = ([f64::NAN; 3], x.clone());
        dots(&columns, &x, &mut products);
        add_combination(&columns, &weights, &mut sum);
        for (j, product) in products.into_iter().enumerate() {
            assert_eq!(product, dot(&columns[j * rows..][..rows], &x));
            assert!((product - (0..rows).map(|i| columns[j * rows + i] * x[i]).sum::<f64>()).abs() < 1e-13);
        }
        let expected = |i: usize| (0..3).fold(x[i], |sum, j| sum + weights[j] * columns[j * rows + i]);
        assert_eq!(sum, (0..rows).map(expected).collect::<Vec<_>>());
    }
}
