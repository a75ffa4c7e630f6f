//! Small dense systems of linear equations.

/// Solves `N` linear equations by elimination with row pivoting.
pub(crate) fn solve_linear<const N: usize>(
    mut matrix: [[f64; N]; N],
    mut right: [f64; N],
) -> [f64; N] {
    for column in 0..N {
        let size = |row: usize| matrix[row][column].abs();
        let pivot =
            (column..N).fold(column, |best, row| if size(row) > size(best) { row } else { best });
        matrix.swap(column, pivot);
        right.swap(column, pivot);
        let lead = matrix[column];
        let inverse = matrix[column][column].recip();
        for row in column + 1..N {
            let factor = matrix[row][column] * inverse;
            matrix[row].iter_mut().zip(lead).for_each(|(entry, above)| *entry -= factor * above);
            right[row] -= factor * right[column];
        }
    }
    for row in (0..N).rev() {
        let known: f64 = (row + 1..N).map(|column| matrix[row][column] * right[column]).sum();
        right[row] = (right[row] - known) / matrix[row][row];
    }
    right
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_a_system_that_needs_pivoting() {
        let matrix = [[0.0, 2.0, 1.0], [1e-20, 1.0, 3.0], [4.0, 1.0, 0.0]];
        assert_eq!(solve_linear(matrix, [7.0, 11.0, 6.0]), [1.0, 2.0, 3.0]);
    }
}
