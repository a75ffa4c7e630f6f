//! Chooses a solver, and refuses what a chosen one cannot serve.

use super::band::Band;
use super::boundary::Boundary;
use super::cutoff::through_bands;
use super::side::Side;
use super::{multiscale, noe, renewal, steck};
use crate::error::require;
use crate::numeric::log_sum::ln_add;
use crate::probability::{Point, Prob, Rank};
use crate::ranks::Ranks;
use crate::special::saddle::ln_binomial;
use crate::{Context, Error, Result};

/// From this many ranks collocation is quicker than the multiscale solver, which in turn beats the
/// dense recursion from about ten.
const COLLOCATION_FROM: u64 = 600;
/// The multiscale solver needs 40 bytes and under a microsecond a rank.
const MULTISCALE_LIMIT: u64 = 200_000_000;
/// The quadratic recursions take about ten minutes at these numbers of ranks.
const EIGER_LIMIT: u64 = 500_000;
const NOE_LIMIT: f64 = 1.5e5;
/// A cutoff turns one band into about this many.
const CUTOFF_BANDS: f64 = 20.0;
/// When one boundary is crossed less often than this, the chance of crossing both is lost in
/// rounding: it is at most the product of the two, by Harris's inequality.
const RARE_SIDE: f64 = 1e-13;
/// A side with a weight above `exp(−this)` is certainly not rare.
const COMMON_RARITY: f64 = 25.0;
/// Ranks at which a side is probed for a lower bound on its probability.
const RARITY_PROBES: u64 = 64;
/// Below this, `1 − P(cross)` has too few digits to be returned as the chance of not crossing.
const SUBTRACTION_FROM: f64 = 1e-3;

/// An exact method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Solver {
    /// The quickest of those below.
    Auto,
    /// Recursive blocks of convolutions.
    Multiscale,
    /// Polynomial panels on the renewal equation.
    Collocation,
    /// Noé's recursion.
    Noe,
    /// Back-substitution in the renewal equation.
    Eiger,
    /// Steck's determinant.
    Steck,
}

impl Solver {
    /// Each solver with its name, in order.
    pub const NAMED: [(&str, Self); 6] = [
        ("exact", Self::Auto),
        ("multiscale", Self::Multiscale),
        ("collocation", Self::Collocation),
        ("noe", Self::Noe),
        ("eiger", Self::Eiger),
        ("steck", Self::Steck),
    ];

    /// The solver of a name.
    pub fn by_name(name: &str) -> Result<Self> {
        let found = Self::NAMED.iter().find(|(known, _)| *known == name);
        found.map(|&(_, solver)| solver).ok_or_else(|| {
            Error::Invalid(format!(
                "method='{name}' is not a solver for given bounds; choose from 'exact', \
                 'multiscale', 'noe', 'eiger', 'steck'"
            ))
        })
    }

    /// Fails if this solver would take hours on one boundary over these ranks.
    pub fn admit(self, ranks: Ranks, cutoff: f64) -> Result<()> {
        let (Ranks { n, k0, k1 }, bands) = (ranks, if cutoff > 0.0 { CUTOFF_BANDS } else { 1.0 });
        let (count, top) = (ranks.count(), k1 as f64);
        let fits = match self {
            Self::Multiscale => count <= MULTISCALE_LIMIT,
            Self::Eiger => count <= EIGER_LIMIT,
            Self::Noe => bands * top * (top / 4.0 + count as f64) <= NOE_LIMIT * NOE_LIMIT,
            Self::Steck => bands * (n as f64).powi(3) <= steck::MAX_CUBE,
            Self::Auto | Self::Collocation => true,
        };
        require!(
            fits,
            "method='{}' would take too long on ranks {k0} to {k1} of n={n}; use method='exact'",
            Self::NAMED[self as usize].0
        );
        Ok(())
    }

    /// The probability that a boundary is crossed.
    pub fn crossing(self, boundary: Boundary, context: &Context) -> Result<Prob> {
        let Some(boundary) = boundary.reachable() else {
            return Ok(Prob::ZERO);
        };
        self.admit(boundary.ranks, boundary.cutoff)?;
        if let Self::Noe | Self::Steck = self {
            return through_bands(&boundary, true, context, |band| {
                self.band_crossing(band, context)
            });
        }
        let (boundary, ln_peak) = boundary.narrowed(context)?;
        let count = boundary.ranks.count();
        if count == 1 {
            return Ok(boundary.last_tail());
        }
        // The answer is within a factor `count` of the largest weight, which rounding now hides.
        if (count as f64).ln() < -4.0 * f64::EPSILON * ln_peak {
            return Ok(Prob::from_ln(ln_peak));
        }
        match self {
            Self::Eiger => renewal::eiger(&boundary, context),
            Self::Collocation => renewal::collocation(&boundary, ln_peak, context),
            Self::Auto if boundary.smooth && count >= COLLOCATION_FROM => {
                match renewal::collocation(&boundary, ln_peak, context) {
                    Err(Error::Inaccurate(_)) if count <= MULTISCALE_LIMIT => {
                        multiscale::crossing(&boundary, context)
                    }
                    outcome => outcome,
                }
            }
            _ => multiscale::crossing(&boundary, context),
        }
    }

    /// The probability that a boundary is not crossed, with its relative accuracy.
    pub fn noncrossing(self, boundary: Boundary, context: &Context) -> Result<Prob> {
        let Some(boundary) = boundary.reachable() else {
            return Ok(Prob::ONE);
        };
        let solver = if let Self::Noe | Self::Steck = self { self } else { Self::Multiscale };
        solver.admit(boundary.ranks, boundary.cutoff)?;
        through_bands(&boundary, false, context, |band| solver.band_noncrossing(band, context))
    }

    /// The side that a one-sided solver is to take.
    fn only_side(self, band: &Band) -> Result<Option<&Side>> {
        let side = match (band.lower.is_empty(), band.upper.is_empty()) {
            (_, true) => Some(&band.lower),
            (true, _) => Some(&band.upper),
            _ => None,
        };
        require!(
            self != Self::Collocation,
            "method='collocation' needs the smooth boundary of a named statistic; \
             method='multiscale' serves any boundary"
        );
        require!(
            side.is_some() || self != Self::Eiger,
            "method='eiger' covers one boundary; 'multiscale', 'noe' and 'steck' serve two"
        );
        Ok(side)
    }

    /// Noé's recursion on a band that is not empty.
    fn noe(band: &Band, context: &Context) -> Result<(Prob, Prob)> {
        // Each bound takes one pass over the counts that are open at its time.
        let last_ceiling = if band.upper.is_empty() { band.lower.last_rank() } else { band.n };
        let (mut work, mut floor) = (0.0, 1);
        for k in 1..=last_ceiling {
            while !band.upper.is_empty() && !band.upper_level(floor).exceeds(band.lower.level(k)) {
                floor += 1;
            }
            work += (k + 1 - floor) as f64;
        }
        require!(
            work <= NOE_LIMIT * NOE_LIMIT,
            "method='noe' would take too long on this band of n={}; use method='exact'",
            band.n
        );
        noe::noe(band, context)
    }

    /// The probability that some order statistic leaves a band.
    pub fn band_crossing(self, band: &Band, context: &Context) -> Result<Prob> {
        let side = self.only_side(band)?;
        if let Some(inside) = band.certainty() {
            return Ok(inside.complement());
        }
        let alone =
            |side: &Side| side.as_boundary(band.n, |boundary| self.crossing(boundary, context));
        match (self, side) {
            (Self::Noe, _) => Ok(Self::noe(band, context)?.0),
            (Self::Steck, _) => steck::steck(band, true, context),
            (_, Some(side)) => alone(side),
            (_, None) => {
                let (lower, upper) = (rarity(&band.lower, band.n), rarity(&band.upper, band.n));
                if lower.max(upper) < COMMON_RARITY {
                    return multiscale::band_crossing(band, lower.min(upper), context);
                }
                let (lower, upper) = (alone(&band.lower)?, alone(&band.upper)?);
                if lower.p.min(upper.p) < RARE_SIDE {
                    return Ok(Prob::from_ln(ln_add(lower.ln(), upper.ln())));
                }
                multiscale::band_crossing(band, -lower.max(upper).ln(), context)
            }
        }
    }

    /// The probability that every order statistic stays inside a band.
    pub fn band_noncrossing(self, band: &Band, context: &Context) -> Result<Prob> {
        self.only_side(band)?;
        if let Some(inside) = band.certainty() {
            return Ok(inside);
        }
        match self {
            Self::Noe => Ok(Self::noe(band, context)?.1),
            Self::Steck => steck::steck(band, false, context),
            Self::Eiger => {
                let inside = self.band_crossing(band, context)?.complement();
                require!(
                    inside.p >= SUBTRACTION_FROM,
                    "method='eiger' gives the chance of not crossing by subtraction, and here it is \
                     below {SUBTRACTION_FROM}; 'multiscale', 'noe' and 'steck' compute it directly"
                );
                Ok(inside)
            }
            _ => multiscale::noncrossing(band, context),
        }
    }
}

/// Minus the log of a lower bound on the probability that a side is crossed.
fn rarity(side: &Side, n: u64) -> f64 {
    let stride = side.levels().len().div_ceil(RARITY_PROBES as usize);
    let weights = (side.first_rank()..=side.last_rank()).step_by(stride).map(|k| {
        let rank = Rank::new(k as f64, n as f64);
        let point = Point::new(rank, side.level(k));
        if point.gap < 0.0 { -1.0 } else { ln_binomial(rank, point) }
    });
    -weights.fold(f64::NEG_INFINITY, f64::max)
}
