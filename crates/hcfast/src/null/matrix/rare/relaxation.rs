//! Relaxation, which reaches a region from inside.
//!
//! The particles start as draws from a mixture whose shifts put them well within the region. The
//! shifts are then scaled down to nothing, in stages. Each stage reweights the particles to the new
//! mixture, resamples them, and moves them within the region. At the end they have the null law
//! there, and their total weight estimates its probability.
//!
//! This finds a way of crossing that both other methods miss: a block of a dozen weakly correlated
//! scores, among many independent ones. Splitting loses it, because it is unlikely at the first
//! levels. A shift points to it, but hardly ever leaves all the scores just above their bound.
//!
//! Reference: P. Del Moral, A. Doucet and A. Jasra (2006), Sequential Monte Carlo samplers.

use super::Problem;
use super::chain::Chains;
use super::importance::{DRAWS, null_draws};
use super::particles::Particles;
use super::shifts::{LANES, Label, Projections, Shifts};
use crate::null::sampling::Stream;
use crate::{Context, Result};

/// A stage changes the log weights of a family's particles by a standard deviation of about this
/// over the root of their number, and of at least this. Long stages leave the particles behind, and
/// the estimate too low, so a larger run is also a slower one.
const SPREAD: f32 = 3.2;
const LEAST_SPREAD: f32 = 0.1;
/// The journeys of the particles have this reach.
const REACH: f32 = 3.5;
/// The stages are never more than this many.
const MOST_STAGES: f32 = 1000.0;
/// The start makes at most this many draws for each particle.
const MOST_DRAWS: usize = 16;

/// One run with `size` particles. It has none if no draw of the mixture is in the region.
pub(super) fn run(
    problem: &Problem,
    shifts: &Shifts,
    size: usize,
    stream: &mut Stream,
    context: &Context,
) -> Result<Particles> {
    let Problem { root, neighbours, region, .. } = *problem;
    let (mut particles, mut labels, mut draws) = (Particles::new(root.width()), Vec::new(), 0);
    while particles.len() < size && draws < MOST_DRAWS * size {
        context.check()?;
        null_draws(root, stream, |scores, stream| {
            let component = shifts.apply(scores, neighbours, stream);
            if !region.contains(scores) {
                return Ok(());
            }
            labels.push(Label { component, sign: 1.0 });
            particles.push(scores, 0.0)
        })?;
        draws += DRAWS;
    }
    particles.found_among(draws);
    let (mut chains, mut scale) = (Chains::new(problem, REACH)?, 1.0);
    let spread = (SPREAD / (size as f32).sqrt()).max(LEAST_SPREAD);
    while particles.len() > 0 {
        let next = (scale
            - (spread / slope_spread(shifts, &particles, &labels, scale)).max(MOST_STAGES.recip()))
        .max(0.0);
        labels = reweight(shifts, &mut particles, [scale, next], stream, context)?;
        scale = next;
        if scale == 0.0 {
            break;
        }
        let families: Vec<usize> =
            labels.iter().map(|label| shifts.components[label.component].family).collect();
        let parents = particles.resample(&families, size, stream)?;
        let set_mean = |parent: usize, mean: &mut [f32]| {
            let Label { component, sign } = labels[parent];
            mean.fill(0.0);
            neighbours.add_mean(mean, &shifts.components[component].shift.members, sign * scale);
        };
        chains.scatter(&mut particles, &parents, Some(&set_mean), region, stream, context)?;
        labels = parents.iter().map(|&parent| labels[parent]).collect();
    }
    Ok(particles)
}

/// The standard deviation, within the families, of the slope of a log weight in the scale.
fn slope_spread(shifts: &Shifts, particles: &Particles, labels: &[Label], scale: f32) -> f32 {
    let slope = |(index, label): (usize, &Label)| {
        let component = &shifts.components[label.component];
        let projection = label.sign * component.shift.projection(particles.scores(index));
        (component.family, projection - 2.0 * scale * component.shift.cost)
    };
    let mut slopes: Vec<(usize, f32)> = labels.iter().enumerate().map(slope).collect();
    slopes.sort_by_key(|&(family, _)| family);
    let squares = |family: &[(usize, f32)]| {
        let mean = family.iter().map(|(_, slope)| slope).sum::<f32>() / family.len() as f32;
        family.iter().map(|(_, slope)| (slope - mean).powi(2)).sum::<f32>()
    };
    let sum: f32 = slopes.chunk_by(|a, b| a.0 == b.0).map(squares).sum();
    (1.0 + sum / labels.len() as f32).sqrt()
}

/// Moves the weights from the mixture at one scale to that at another, and draws labels there.
fn reweight(
    shifts: &Shifts,
    particles: &mut Particles,
    [from, to]: [f32; 2],
    stream: &mut Stream,
    context: &Context,
) -> Result<Vec<Label>> {
    let (mut labels, mut projections) = (Vec::new(), Projections::new(shifts, particles.width));
    let batches = particles.all_scores.chunks(LANES * particles.width);
    for (scores, ln_weights) in batches.zip(particles.ln_weights.chunks_mut(LANES)) {
        context.check()?;
        projections.load(scores);
        let (before, after) = (projections.ln_ratios(from), projections.ln_ratios(to));
        for (lane, ln_weight) in ln_weights.iter_mut().enumerate() {
            *ln_weight += f64::from(after[lane] - before[lane]);
            labels.push(projections.draw_label(lane, to, stream));
        }
    }
    Ok(labels)
}
