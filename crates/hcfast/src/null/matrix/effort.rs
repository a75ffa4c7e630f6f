//! How many particles a run of splitting needs for a given error.
//!
//! The *depth* of a tail is minus its logarithm. Each unit of depth that `N` particles descend adds
//! about `cost/N` to the variance of that logarithm, where the cost depends on how well they mix.

/// The depth of 1e-10. Up to here the standard error of the log tail is held to `rtol`, and beyond
/// it to `rtol` times the ratio of the depths.
const FULL_ACCURACY_DEPTH: f64 = 10.0 * std::f64::consts::LN_10;
/// The cost on real linkage. It would be 1.64 if the particles were independent.
const USUAL_COST: f64 = 2.4;
/// The share of the allowed variance that is aimed at, since its estimate is itself noisy.
const AIM: f64 = 0.85;
/// With fewer particles than this, a level is at risk of keeping too few to go on from.
const LEAST_PARTICLES: f64 = 200.0;
/// With fewer than this at depth, the particles can lose the likeliest way to reach the threshold.
const LEAST_DEEP_PARTICLES: f64 = 600.0;
/// The number of particles stays within this factor of the first guess, so that a chance value of
/// the variance cannot starve a run or stall it.
const MAX_ADJUSTMENT: f64 = 3.0;

/// What a run is asked for.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// The standard error allowed in the log tail.
    pub rtol: f64,
    /// The depth at which that error is wanted, if it is less than that of 1e-10.
    pub depth: f64,
    /// The least number of plain draws that the run starts from.
    pub least_draws: u64,
}

/// What a run has done so far.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Spent {
    pub(super) depth: f64,
    pub(super) variance: f64,
    /// The sum over its levels of the depth gained over the number of particles.
    pub(super) depth_a_particle: f64,
}

impl Effort {
    fn goal(self) -> f64 {
        self.depth.clamp(1.0, FULL_ACCURACY_DEPTH)
    }

    fn allowed_variance(self) -> f64 {
        AIM * self.rtol * self.rtol
    }

    /// The number of particles that suits the usual cost.
    pub(super) fn first_guess(self) -> f64 {
        (USUAL_COST * self.goal() / self.allowed_variance()).max(LEAST_PARTICLES)
    }

    /// The number of particles for the next level, from the cost that the run has shown.
    pub(super) fn particles(self, spent: Spent) -> usize {
        let guess = self.first_guess();
        let cost = (spent.variance / spent.depth_a_particle).max(USUAL_COST);
        let wanted = if spent.depth < FULL_ACCURACY_DEPTH {
            let depth_left = (self.goal() - spent.depth).max(1.0);
            let variance_left = (self.allowed_variance() - spent.variance).max(f64::MIN_POSITIVE);
            (cost * depth_left / variance_left).max(guess / MAX_ADJUSTMENT)
        } else {
            // The allowed variance grows as the square of the depth, and this is its slope.
            let slope = 2.0 * self.allowed_variance() * spent.depth / FULL_ACCURACY_DEPTH.powi(2);
            (cost / slope).max(LEAST_DEEP_PARTICLES.min(guess))
        };
        wanted.clamp(LEAST_PARTICLES, MAX_ADJUSTMENT * guess) as usize
    }
}
