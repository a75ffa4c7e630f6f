//! Order statistics on demand: one counting pass into buckets, each sorted when first read.

use super::Scale;
use super::search::Search;
use crate::simd::vectorised;

/// Below this many values a plain sort is quicker.
const BUCKETS_FROM: usize = 24;
/// Values a bucket: fewer make the prefix sum dear, more make the small sorts dear.
const BUCKET_LOAD: usize = 2;

/// Buffers that are reused from one set of values to the next.
#[derive(Default)]
pub(crate) struct Scratch {
    keys: Vec<f64>,
    buckets: Vec<u32>,
    places: Vec<u32>,
    starts: Vec<u32>,
    sorted: Vec<bool>,
}

/// A monotone map from keys to buckets `0..=top`, linear between the extreme finite keys.
#[derive(Clone, Copy)]
struct Grid {
    origin: f64,
    density: f64,
    top: f64,
}

impl Grid {
    #[inline(always)]
    fn bucket(self, key: f64) -> u32 {
        /// Adding this leaves a small number's nearest integer in the low bits.
        const ROUNDER: f64 = (1_u64 << 52) as f64;
        let place = (key - self.origin) * self.density;
        let place = if place > 0.0 { place } else { 0.0 };
        (ROUNDER + if place < self.top { place } else { self.top }).to_bits() as u32
    }
}

vectorised! {
    fn assign[_](values: &'a [f64], scale: Scale, count: usize, buckets: &'a mut [u32]) -> Grid {
        const LANES: usize = 8;
        let key_of = scale.keyer();
        let (mut lows, mut highs) = ([f64::MAX; LANES], [f64::MIN; LANES]);
        for chunk in values.chunks_exact(LANES) {
            for lane in 0..LANES {
                let key = key_of(chunk[lane]);
                lows[lane] = if (key < lows[lane]) & (key > f64::MIN) { key } else { lows[lane] };
                highs[lane] = if (key > highs[lane]) & (key < f64::MAX) { key } else { highs[lane] };
            }
        }
        let origin = lows.into_iter().fold(f64::MAX, f64::min);
        let span = highs.into_iter().fold(f64::MIN, f64::max) - origin;
        let top = (count - 1) as f64;
        let grid = Grid { origin, density: if span > 0.0 { top / span } else { 0.0 }, top };
        for (bucket, &value) in buckets.iter_mut().zip(values) {
            *bucket = grid.bucket(key_of(value));
        }
        grid
    }
}

fn sort(keys: &mut [f64]) {
    keys.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
}

/// Searches valid `values` in any order that follow `below` smaller ones.
pub(super) fn search_unordered(
    search: &mut Search,
    values: &[f64],
    below: u64,
    scratch: &mut Scratch,
) {
    let Scratch { keys, buckets, places, starts, sorted } = scratch;
    let (key_of, total) = (search.scale.keyer(), values.len());
    if total < BUCKETS_FROM || total > u32::MAX as usize {
        keys.clear();
        keys.extend(values.iter().map(|&value| key_of(value)));
        sort(keys);
        return search.ordered(below, total as u64, |i| keys[i]);
    }
    let count = total / BUCKET_LOAD;
    keys.resize(total, 0.0);
    buckets.resize(total, 0);
    let grid = assign(values, search.scale, count, buckets);

    // Each value's place within its bucket is noted as it is counted, so that the scatter only reads.
    starts.clear();
    starts.resize(count + 1, 0);
    places.resize(total, 0);
    for (&bucket, place) in buckets.iter().zip(places.iter_mut()) {
        let filled = &mut starts[bucket as usize];
        (*place, *filled) = (*filled, *filled + 1);
    }
    starts.iter_mut().fold(0, |before, start| before + std::mem::replace(start, before));
    for (&bucket, place) in buckets.iter().zip(places.iter_mut()) {
        *place += starts[bucket as usize];
    }
    for (&place, &value) in places.iter().zip(values) {
        keys[place as usize] = key_of(value);
    }

    sorted.clear();
    sorted.resize(count, false);
    search.ordered(below, total as u64, |i| {
        let bucket = grid.bucket(keys[i]) as usize;
        if !std::mem::replace(&mut sorted[bucket], true) {
            sort(&mut keys[starts[bucket] as usize..starts[bucket + 1] as usize]);
        }
        keys[i]
    });
}
