//! The solvers of the renewal equation for the escape probabilities `q_k`.
//!
//! From `k` points below `t_k`, either no later rank is crossed, or the last one crossed is some
//! `j < k1`, or `k1` is. With `s_kj = (t_j − t_k)/(1 − t_k)`, that is the triangular system
//!
//! `q_k + Σ_{k<j<k1} Binomial(j − k; n − k, s_kj)·q_j = P(Binomial(n − k, s_k,k1) < k1 − k)`.
//!
//! An error in row `k` enters the crossing probability times the chance that the boundary is
//! first met at `k`. Those chances sum to no more than the answer, so its relative error is at
//! most the largest residual.

mod collocation;
mod eiger;
mod kernel;
mod panel;
mod refinement;
mod solved;
mod touches;
mod two_sided;

pub(super) use collocation::collocation;
pub(super) use eiger::eiger;
pub(super) use two_sided::two_sided_collocation;
