//! Special functions against MPFR.

use hcfast::special::beta::{OrderQuantile, order_cdf};
use hcfast::special::{normal, saddle};
use hcfast::{Point, Prob, Rank};
use rug::Float;

fn big(value: f64) -> Float {
    Float::with_val(200, value)
}

fn precise_ln_binomial(k: f64, n: f64, p: f64) -> Float {
    let ln_factorial = |m: f64| big(m + 1.0).ln_gamma();
    ln_factorial(n) - ln_factorial(k) - ln_factorial(n - k)
        + big(p).ln() * k
        + (-big(p)).ln_1p() * (n - k)
}

/// Ranks with levels from 30 standard deviations below their mean to 30 above.
fn cases(sizes: &[f64]) -> impl Iterator<Item = (Rank, f64)> {
    let ranks =
        sizes.iter().flat_map(|&n| [1.0, 7.0, (n / 3.0).ceil(), n].map(|k| Rank::new(k.min(n), n)));
    ranks.flat_map(|rank| {
        let (odds, spread) =
            (rank.k / (rank.above + 1.0), (rank.k.recip() + (rank.above + 1.0).recip()).sqrt());
        let level = move |z: f64| (1.0 + (z * spread).exp() / odds).recip();
        [30.0, 4.0, 0.3, -1.0, -9.0, -30.0].map(|z| (rank, level(z).min(1.0 - f64::EPSILON)))
    })
}

fn assert_same_log(ours: f64, exact: f64, case: impl std::fmt::Debug) {
    assert!((ours - exact).abs() <= 1e-14 + 2e-15 * exact.abs(), "{case:?}: {ours} for {exact}");
}

#[test]
fn binomial_masses() {
    for (rank, p) in cases(&[1.0, 20.0, 1e3, 1e6, 1e12]) {
        let ours = saddle::ln_binomial(rank, Point::new(rank, Prob::new(p)));
        assert_same_log(ours, precise_ln_binomial(rank.k, rank.n, p).to_f64(), (rank, p));
    }
}

#[test]
fn binomial_tails() {
    for (rank, p) in cases(&[1.0, 20.0, 1e3, 1e6, 1e8]) {
        // The smaller tail, term by term.
        let (upward, odds) = (rank.k > rank.n * p, big(p) / (1.0 - big(p)));
        let mut k = if upward { rank.k } else { rank.k - 1.0 };
        let (ln_first, mut term, mut sum) = (precise_ln_binomial(k, rank.n, p), big(1.0), big(0.0));
        while term > 1e-25 {
            sum += &term;
            term = if upward {
                term * (rank.n - k) / (k + 1.0) * &odds
            } else {
                term * k / (rank.n - k + 1.0) / &odds
            };
            k += if upward { 1.0 } else { -1.0 };
        }
        let tail = order_cdf(rank, Point::new(rank, Prob::new(p)));
        let ours = if upward { tail } else { tail.complement() };
        if ours.p > 1e-280 || upward {
            assert_same_log(ours.ln(), (ln_first + sum.ln()).to_f64(), (rank, p));
        }
    }
}

#[test]
fn beta_quantiles_invert_the_tails() {
    for (rank, _) in cases(&[1.0, 20.0, 1e6, 1e12]) {
        for ln_tail in [-1e6, -700.0, -7.0, -0.5, -1e-9] {
            let point = OrderQuantile::new(Prob::from_ln(ln_tail)).at(rank);
            let ratio = order_cdf(rank, point).ln() / ln_tail;
            assert!((ratio - 1.0).abs() < 1e-13, "{rank:?} {ln_tail}: {ratio}");
        }
    }
}

#[test]
fn normal_tails() {
    for z in [-8.0, -0.3, 0.0, 1.0, 9.0, 34.9, 35.1, 1000.0] {
        let exact = ((big(z) / big(2.0).sqrt()).erfc() / 2_u8).ln().to_f64();
        assert_same_log(normal::tail(z).ln(), exact, z);
        assert!(
            (normal::inverse_tail(normal::tail(z)) - z).abs() <= 1e-15 * z.abs().max(1.0),
            "{z}"
        );
    }
}
