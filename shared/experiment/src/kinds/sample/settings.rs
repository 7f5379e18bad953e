//! A sampling as its study sets it up.

use sinodal_method::Method;

use super::posterior::Posterior;

pub(crate) struct Sample {
    pub(super) chains: u64,
    pub(super) draws_per_chain: u64,
    pub(super) max_evaluations: u64,
    pub(super) starts: u64,
    /// For the first start of the search for modes.
    pub(super) thorough: Method,
    /// The first of these that suits the problem is for the other starts.
    pub(super) local: [Method; 2],
    /// The seeds that a stochastic program is averaged over.
    pub(super) repeats: Option<u64>,
    pub(super) sigma_known: bool,
    /// Empty until the model is built.
    pub(super) posterior: Posterior,
}

impl Sample {
    pub(super) fn draws(&self) -> u64 {
        self.chains * self.draws_per_chain
    }
}
