//! A square root of a correlation matrix, which may be singular or slightly indefinite.
//!
//! Cholesky's method with pivoting stops at the rank, and is ten times quicker than an
//! eigendecomposition. Its result is checked against every entry. If it fails, the negative
//! eigenvalues are dropped and the variances are scaled back to 1 (Rebonato and Jäckel 2000).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt_pivoting::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, MatRef, Par, Side};

use crate::{Error, Result};

/// What storing a matrix in single precision, or printing it to six decimals, changes an entry by.
const ROUNDING: f64 = 1e-6;
/// A direction with less variance than this moves a score by about one rounding of a single float.
const NEGLIGIBLE_VARIANCE: f64 = 1e-12;

/// How far a matrix was from the correlation matrix that stands in for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Repair {
    /// The least eigenvalue of the matrix as it was given.
    pub least_eigenvalue: f64,
    /// The entries of the repaired matrix, less those given.
    pub changes: Changes,
}

/// The differences between the entries of two matrices.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Changes {
    /// The row of the largest in size.
    pub row: usize,
    /// Its column.
    pub column: usize,
    /// That difference, with its sign.
    pub largest: f64,
    /// The root mean square of those off the diagonal.
    pub typical: f64,
}

/// A matrix `F` with rows of length 1, such that `F·Fᵀ` is the matrix or its repair.
pub(super) fn factorise(matrix: MatRef<f64>) -> Result<(Mat<f64>, Option<Repair>)> {
    if let Some(factor) = by_cholesky(matrix)
        && changes(matrix, factor.as_ref()).largest.abs() <= ROUNDING
    {
        return Ok((factor, None));
    }
    let (factor, least_eigenvalue) = by_eigenvalues(matrix)?;
    // Rounding errors in n² entries move an eigenvalue by about √n times their size.
    if least_eigenvalue >= -ROUNDING * (matrix.nrows() as f64).sqrt() {
        return Ok((factor, None));
    }
    let changes = changes(matrix, factor.as_ref());
    Ok((factor, Some(Repair { least_eigenvalue, changes })))
}

fn by_cholesky(matrix: MatRef<f64>) -> Option<Mat<f64>> {
    let n = matrix.nrows();
    let mut lower = matrix.to_owned();
    let (mut order, mut places) = (vec![0_usize; n], vec![0_usize; n]);
    let scratch = cholesky_in_place_scratch::<usize, f64>(n, Par::Seq, Default::default());
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    let (found, _) = cholesky_in_place(
        lower.as_mut(),
        &mut order,
        &mut places,
        Par::Seq,
        stack,
        Default::default(),
    )
    .ok()?;
    let rank = (0..found.rank).take_while(|&j| lower[(j, j)].powi(2) > NEGLIGIBLE_VARIANCE).count();
    let entry = |i: usize, j: usize| if j <= places[i] { lower[(places[i], j)] } else { 0.0 };
    Some(with_unit_rows(Mat::from_fn(n, rank, entry)))
}

/// The factor from the positive eigenvalues, and the least eigenvalue.
fn by_eigenvalues(matrix: MatRef<f64>) -> Result<(Mat<f64>, f64)> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| {
        Error::Inaccurate(
            "the eigenvalues of correlation did not converge; check its entries".into(),
        )
    })?;
    let (vectors, ascending) = (eigen.U(), eigen.S().column_vector());
    let n = matrix.nrows();
    let dropped = ascending.iter().take_while(|&&value| value <= NEGLIGIBLE_VARIANCE).count();
    let entry = |i: usize, j: usize| vectors[(i, dropped + j)] * ascending[dropped + j].sqrt();
    Ok((with_unit_rows(Mat::from_fn(n, n - dropped, entry)), ascending[0]))
}

fn with_unit_rows(mut factor: Mat<f64>) -> Mat<f64> {
    let scales: Vec<f64> = factor.row_iter().map(|row| row.norm_l2().recip()).collect();
    for column in factor.col_iter_mut() {
        column.iter_mut().zip(&scales).for_each(|(entry, scale)| *entry *= scale);
    }
    factor
}

/// How `factor·factorᵀ` differs from the matrix.
fn changes(matrix: MatRef<f64>, factor: MatRef<f64>) -> Changes {
    let n = matrix.nrows();
    let product = factor * factor.transpose();
    let mut found = Changes::default();
    let mut squares = 0.0;
    for row in 0..n {
        for column in row + 1..n {
            let change = product[(column, row)] - matrix[(column, row)];
            squares += change * change;
            if change.abs() > found.largest.abs() {
                found = Changes { row, column, largest: change, ..found };
            }
        }
    }
    Changes { typical: (squares / (n * (n - 1) / 2).max(1) as f64).sqrt(), ..found }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn equicorrelated(n: usize, correlation: f64) -> Mat<f64> {
        Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { correlation })
    }

    #[test]
    fn a_singular_matrix_has_a_factor_of_its_rank() {
        let angles = [0.0, 0.3, 0.3, 1.0, 2.5, 4.0];
        let matrix = Mat::from_fn(6, 6, |i, j| f64::cos(angles[i] - angles[j]));
        let (factor, repair) = factorise(matrix.as_ref()).unwrap();
        assert_eq!((factor.ncols(), repair), (2, None));
        assert!((&factor * factor.transpose() - matrix).norm_max() < 1e-14);
    }

    /// The nearest matrix to this one has the least common correlation there is, −1/(n − 1).
    #[test]
    fn a_repair_says_how_much_it_changed() {
        let (factor, repair) = factorise(equicorrelated(5, -0.26).as_ref()).unwrap();
        assert!((&factor * factor.transpose() - equicorrelated(5, -0.25)).norm_max() < 1e-14);
        let repair = repair.unwrap();
        assert!((repair.least_eigenvalue + 0.04).abs() < 1e-14);
        assert!((repair.changes.largest - 0.01).abs() < 1e-14);
    }

    #[test]
    fn a_fault_that_no_pivot_shows_is_found() {
        let matrix = faer::mat![[1.0, 1.0, 1.0], [1.0, 1.0, -1.0], [1.0, -1.0, 1.0]];
        let repair = factorise(matrix.as_ref()).unwrap().1.unwrap();
        assert!((repair.least_eigenvalue + 1.0).abs() < 1e-14);
    }
}
