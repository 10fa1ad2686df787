use nalgebra::{DMatrix, DVector};

use super::kriging::Kriging;
use super::{Model, Observation, Observations, Region};
use crate::linalg::dense::column;
use crate::linalg::random::Random;

fn assert_near(found: &DMatrix<f64>, expected: &DMatrix<f64>) {
    assert!((found - expected).amax() <= 1e-8 * expected.amax(), "{found} is not {expected}");
}

#[test]
fn kriging_matches_the_formulas_however_many_of_its_samples_came_later() {
    let mut random = Random::new(1);
    for (n, count, outputs, later) in [(1, 3, 1, 1), (3, 9, 5, 0), (3, 9, 2, 5), (20, 60, 1, 10), (9, 40, 6, 30)] {
        let mut draw = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| random.signed());
        let (positions, data, root, change) =
            (draw(n, count), draw(count, outputs), draw(count, 2 * count), draw(n, n));
        let (covariance, first) = (&root * root.transpose(), count - later);
        let (some, their_data) = (positions.columns(0, first).into_owned(), data.rows(0, first).into_owned());
        let block = covariance.view((0, 0), (first, first)).into_owned();
        let mut kriging = Kriging::new(&some, &block, &their_data).unwrap().unwrap();
        for i in first..count {
            let (row, outputs) = (column(&covariance, i)[..=i].to_vec(), data.row(i).transpose());
            assert!(kriging.add(column(&positions, i), row, outputs.as_slice()).unwrap());
        }

        let inverse = covariance.try_inverse().unwrap();
        let spread = (&positions * &inverse * positions.transpose()).try_inverse().unwrap();
        let to_gradient = &spread * &positions * &inverse;
        let precision = &inverse - &inverse * positions.transpose() * &to_gradient;
        let estimate = kriging.estimate();
        assert_near(&estimate.gradients, &(to_gradient * &data));
        assert_near(&estimate.weights, &(&precision * &data));
        assert_near(&estimate.errors.tr_mul(&estimate.errors), &data.tr_mul(&(&precision * &data)));
        assert_near(&kriging.precision(), &precision.lower_triangle());
        assert_near(&kriging.gradient_covariance(&change), &(change.tr_mul(&spread) * &change));
        assert!((kriging.precision_of_sum() - precision.sum()).abs() <= 1e-8 * inverse.sum());
    }
}

#[test]
fn an_updated_model_passes_through_its_samples_as_the_centre_and_the_region_move() {
    const N: usize = 6;
    let outputs =
        |x: &DVector<f64>| vec![(x[0] + 0.5 * x[3]).exp() + x.norm_squared().powi(2), (x[1] * x[2] + x[5]).sin()];
    let mut random = Random::new(2);
    let mut draw = |size: f64| DVector::from_fn(N, |_, _| size * random.signed());
    let (mut region, mut model, mut centre) = (Region::new(&[1.0; N]), Model::new(N, 1, 2), DVector::zeros(N));
    let mut points: Vec<DVector<f64>> = (0..20).map(|_| draw(0.15)).collect();
    let samples = Observations {
        positions: DMatrix::from_columns(&points),
        centre: outputs(&centre),
        changes: DMatrix::from_fn(points.len(), 2, |i, j| outputs(&points[i])[j] - outputs(&centre)[j]),
        centre_noise: vec![1e-16; 2],
        noise: DMatrix::repeat(points.len(), 2, 1e-16),
        is_partial: false,
    };
    model.fit(&mut region, &samples).unwrap();
    for round in 0..6 {
        region.stretch(draw(1.0).as_slice(), 1.3);
        region.scale(0.8);
        let coordinates =
            |region: &Region, x: DVector<f64>| region.coordinates(&DMatrix::from_columns(&[x])).as_slice().to_vec();
        let (x, is_centre) = (draw(0.15), round % 3 != 0);
        let sample = Observation {
            position: coordinates(&region, x.clone()),
            outputs: outputs(&x),
            noise: vec![1e-16; 2],
            is_centre,
        };
        assert!(model.update(&mut region, &sample).unwrap());
        points.push(if is_centre { std::mem::replace(&mut centre, x) } else { x });
        for x in &points {
            let found = model.polynomials().evaluate(&coordinates(&region, x - &centre)).0;
            assert!(found.iter().zip(outputs(x)).all(|(found, expected)| (found - expected).abs() < 1e-7), "{found:?}");
        }
    }
    let far = Observation { position: vec![9.0; N], outputs: vec![0.0; 2], noise: vec![1e-16; 2], is_centre: false };
    assert!(!model.update(&mut region, &far).unwrap());
}
