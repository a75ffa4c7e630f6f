//! Multilevel splitting, which reaches a region from the null law.
//!
//! The probability of the region is a product of the chances of reaching each of some shrinking
//! regions, or *levels*, from the one before. The first is estimated from plain draws. For each
//! later one, the survivors are copied and moved at random within their level, and those that are
//! in the next are counted.
//!
//! Every rank has its own distance to go: the Berk–Jones term at its boundary. The level `s` puts
//! each boundary at `s` times that distance. Among independent scores the ways of crossing then keep
//! their order of likelihood at every level, so none is lost. Among correlated scores they do not: a
//! few correlated scores may be an unlikely way at first, and the likeliest at the end. Splitting
//! loses such a way, which is why it is never used alone.
//!
//! References: S.-K. Au and J. L. Beck (2001), Estimation of small failure probabilities in high
//! dimensions by subset simulation; F. Cérou, P. Del Moral, T. Furon and A. Guyader (2012),
//! Sequential Monte Carlo for rare event estimation.

use super::Problem;
use super::chain::Chains;
use super::particles::Particles;
use crate::null::matrix::root::BLOCK;
use crate::null::sampling::Stream;
use crate::{Context, Result};

/// This share of the particles is meant to reach the next level. On real linkage, both 0.25 and 0.55
/// gave more variance in a given time.
const SURVIVAL: f64 = 0.4;
/// A level that fewer than this share of the particles reach is tried again with a shorter step.
const LEAST_SURVIVAL: f64 = 0.1;
/// A step this short, as a share of the way, is finer than scores in single precision can show.
const LEAST_STEP: f64 = 1e-7;
/// The first level has about this probability among independent scores, as minus its logarithm.
const FIRST_DEPTH: f64 = 2.0;
/// The journeys of the particles have this reach. At half of it, estimates were biased low.
const REACH: f32 = 3.0;

/// One run with `size` particles.
///
/// It gives up if it stalls, or once its estimate is surely below `exp(ln_least)`. The second result
/// says whether it reached the region; if not, the particles are those of the last level.
pub(super) fn run(
    problem: &Problem,
    size: usize,
    ln_least: f64,
    stream: &mut Stream,
    context: &Context,
) -> Result<(Particles, bool)> {
    let Problem { root, region, .. } = *problem;
    let distances = region.distances();
    let nearest =
        distances.iter().copied().filter(|&distance| distance > 0.0).fold(f64::INFINITY, f64::min);
    let mut block = root.empty_block()?;
    let mut particles = Particles::new(root.width());
    for _ in 0..size.div_ceil(BLOCK) {
        context.check()?;
        root.draw(&mut block, stream);
        (0..BLOCK).try_for_each(|index| particles.push(block.scores(index), 0.0))?;
    }
    particles.found_among(particles.len());
    let mut chains = Chains::new(problem, REACH)?;
    // The progress is `s²`, in which the log probability is nearly straight.
    let (mut progress, mut step) = (0.0, (2.0 * FIRST_DEPTH / (nearest * nearest)).max(LEAST_STEP));
    loop {
        let next = f64::min(progress + step, 1.0);
        let level = region.part_way(&distances, next.sqrt());
        let is_inside: Vec<bool> =
            (0..particles.len()).map(|index| level.contains(particles.scores(index))).collect();
        let share =
            is_inside.iter().filter(|&&inside| inside).count() as f64 / is_inside.len() as f64;
        if share < LEAST_SURVIVAL && step > LEAST_STEP {
            step = (next - progress) / 2.0;
            continue;
        }
        if share == 0.0 {
            return Ok((particles, false));
        }
        particles.retain(&is_inside);
        let error = particles.descent.variance(&particles.ln_weights).sqrt();
        let is_negligible = particles.ln_total() + error * (3.0 + 0.5 * error) < ln_least;
        if next < 1.0 && (is_negligible || step <= LEAST_STEP) {
            return Ok((particles, false));
        }
        let parents = particles.resample(&vec![0; particles.len()], size, stream)?;
        chains.scatter(&mut particles, &parents, None, &level, stream, context)?;
        if next == 1.0 {
            return Ok((particles, true));
        }
        // The step goes only half way to what this level suggests, so that chance moves it little.
        progress = next;
        step *= (SURVIVAL.ln() / share.ln().min(-0.1)).sqrt();
    }
}
