//! The built binary, driven as a user would. One executable, since each costs a link.

mod auto;
mod bad_input;
mod closed_by_default;
mod cluster_commands;
mod constrained;
mod crashes;
mod damaged_stores;
mod descent;
mod evolution;
mod examples;
mod fitting_faults;
mod old_stores;
mod output_folder;
mod robustness;
mod same_bytes;
mod sensitivity;
mod sensitivity_faults;
mod settings;
mod shortcuts;
mod simulations;
mod slurm;
mod support;
mod sweeps;
mod uncertainty;
mod unruly_workers;
mod worker_life;
