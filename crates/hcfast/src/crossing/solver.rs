//! The exact methods, and the sizes of problem that each can finish.

use super::band::Band;
use super::steck;
use crate::Result;
use crate::error::require;
use crate::ranks::Ranks;

/// The multiscale solver needs 48 bytes and under a microsecond a rank.
pub(super) const MULTISCALE_LIMIT: u64 = 200_000_000;
/// Eiger's recursion takes about ten minutes at this number of ranks.
const EIGER_LIMIT: u64 = 500_000;
/// Noé's recursion takes about ten minutes to update this many counts.
const NOE_WORK_LIMIT: f64 = 1.5e5 * 1.5e5;
/// A cutoff turns one band into about this many.
pub(crate) const CUTOFF_BANDS: u64 = 20;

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
    /// How messages spell it.
    fn name(self) -> &'static str {
        match self {
            Self::Auto => "exact",
            Self::Multiscale => "multiscale",
            Self::Collocation => "collocation",
            Self::Noe => "noe",
            Self::Eiger => "eiger",
            Self::Steck => "steck",
        }
    }

    /// Fails if this solver would take hours on one boundary over these ranks.
    pub fn admit(self, ranks: Ranks, cutoff: f64) -> Result<()> {
        let Ranks { n, k0, k1 } = ranks;
        let bands = if cutoff > 0.0 { CUTOFF_BANDS as f64 } else { 1.0 };
        let count = ranks.count();
        let top = k1 as f64;
        let fits = match self {
            Self::Multiscale => count <= MULTISCALE_LIMIT,
            Self::Eiger => count <= EIGER_LIMIT,
            // Each bound takes a pass over up to `k1` counts. The first can be a long step, whose
            // sums have up to about `k1/4` terms each.
            Self::Noe => bands * top * (top / 4.0 + count as f64) <= NOE_WORK_LIMIT,
            Self::Steck => bands * (n as f64).powi(3) <= steck::MAX_CUBE,
            Self::Auto | Self::Collocation => true,
        };
        require!(
            fits,
            "method='{}' would take too long on ranks {k0} to {k1} of n={n}; use method='exact'",
            self.name()
        );
        Ok(())
    }
}

/// Fails if Noé's recursion would take hours on a band that some sample can stay inside.
pub(super) fn admit_noe(band: &Band) -> Result<()> {
    // Each bound takes one pass over the counts that the band allows at its time.
    let two_sided = !band.upper.is_empty();
    let last_bound = if two_sided { band.n } else { band.lower.last_rank() };
    let mut work = 0.0;
    let mut floor = 1;
    for k in 1..=last_bound {
        while two_sided && !band.upper_level(floor).exceeds(band.lower.level(k)) {
            floor += 1;
        }
        work += (k + 1 - floor) as f64;
    }
    require!(
        work <= NOE_WORK_LIMIT,
        "method='noe' would take too long on this band of n={}; use method='exact'",
        band.n
    );
    Ok(())
}
