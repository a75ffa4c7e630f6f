//! The exact p-value of every outcome of a count.

use super::Directions;
use crate::numeric::log_sum::LogSum;
use crate::{Result, memory};

/// Outcomes whose log masses differ by less than this are equally likely, as in SciPy's tests.
const EQUALLY_LIKELY: f64 = 1e-7;

/// Replaces the log masses of some successive outcomes by their log p-values, and returns those in
/// ascending order too. Here `greater` means large counts. With both directions, a p-value is the
/// sum over the outcomes that are no likelier.
pub fn log_pvalues_of_outcomes(logs: &mut [f64], directions: Directions) -> Result<Vec<f64>> {
    let mut order = memory::collected(0..logs.len())?;
    let is_two_sided = directions.greater && directions.less;
    if is_two_sided {
        // The masses rise and then fall, so a merge sort finds two runs.
        order.sort_by(|&a, &b| logs[a].total_cmp(&logs[b]));
    } else if directions.greater {
        order.reverse();
    }
    let mut sum = LogSum::EMPTY;
    let mut ascending = memory::collected(order.iter().map(|&outcome| {
        sum.add(logs[outcome], 1.0);
        sum.ln()
    }))?;
    // Dividing by the total removes any error that the masses share.
    let (ln_total, mut last_tied) = (sum.ln(), 0);
    for place in 0..order.len() {
        last_tied = last_tied.max(place);
        let most = logs[order[place]] + EQUALLY_LIKELY;
        while is_two_sided && order.get(last_tied + 1).is_some_and(|&next| logs[next] <= most) {
            last_tied += 1;
        }
        ascending[place] = (ascending[last_tied] - ln_total).min(0.0);
    }
    order.iter().zip(&ascending).for_each(|(&outcome, &ln)| logs[outcome] = ln);
    Ok(ascending)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_tosses_of_a_fair_coin() {
        let cases = [
            (true, false, [1.0, 0.75, 0.25]),
            (false, true, [0.25, 0.75, 1.0]),
            (true, true, [0.5, 1.0, 0.5]),
        ];
        for (greater, less, expected) in cases {
            let mut logs = [0.25, 0.5, 0.25].map(f64::ln);
            let ascending =
                log_pvalues_of_outcomes(&mut logs, Directions { greater, less }).unwrap();
            assert!(
                logs.iter().zip(expected).all(|(ln, p): (_, f64)| (ln.exp() - p).abs() < 1e-15)
            );
            assert!(ascending.is_sorted());
        }
    }
}
