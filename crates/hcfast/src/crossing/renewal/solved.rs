//! The escape probabilities that are known so far, and their terms in an earlier equation.

use super::kernel::{LANES, Nodes, Row};
use super::panel::{Panel, Route, Rule, known_sum};
use crate::numeric::log_sum::LogSum;
use crate::simd::{Pack, vectorised};
use crate::{Result, memory};

/// Those of one boundary, from its last rank down.
#[derive(Default)]
pub(super) struct Solved {
    /// Those kept at every rank.
    exact: Vec<Nodes>,
    /// Those kept as polynomials.
    panels: Vec<Panel>,
}

vectorised! {
    fn exact_sum[simd](row: Row, exact: &'a [Nodes]) -> f64 {
        let mut sums = Pack::splat(simd, 0.0);
        for nodes in exact {
            sums = sums + row.terms(simd, nodes);
        }
        sums.sum()
    }
}

impl Solved {
    /// Makes room for this many single ranks.
    pub(super) fn reserve(&mut self, ranks: u64) -> Result<()> {
        memory::reserve(&mut self.exact, (ranks as usize).div_ceil(LANES))
    }

    /// The sum of the kernel times `q` over all that is solved above the row.
    pub(super) fn sum(&self, row: Row, route: Route, rule: Rule) -> f64 {
        let smooth =
            if self.panels.is_empty() { 0.0 } else { known_sum(row, &self.panels, route, rule) };
        exact_sum(row, &self.exact) + smooth
    }

    /// Adds the next rank down, in a run of single ranks that goes on down to `first`.
    pub(super) fn add_rank(&mut self, row: Row, escape: f64, first: u64) {
        if self.exact.last().is_none_or(|nodes| nodes.first > row.k) {
            let zeros = [0.0; LANES];
            // A factor of 0 keeps a lane out of every sum until its own equation is solved.
            self.exact.push(Nodes {
                first: first.max((row.k + 1).saturating_sub(LANES as u64)),
                offsets: std::array::from_fn(|i| i as f64),
                gaps: zeros,
                ln_rests: zeros,
                factors: zeros,
            });
        }
        let count = self.exact.len();
        let nodes = &mut self.exact[count - 1];
        let lane = (row.k - nodes.first) as usize;
        nodes.gaps[lane] = row.gap;
        nodes.ln_rests[lane] = row.ln_rest;
        nodes.factors[lane] = escape;
    }

    /// Adds the next panel down, and its part of `Σ w_k·q_k` to `crossing`.
    pub(super) fn add_panel(&mut self, panel: Panel, crossing: &mut LogSum) {
        for (ln_weight, factor) in panel.crossing_terms() {
            crossing.add(ln_weight, factor);
        }
        self.panels.push(panel);
    }
}
