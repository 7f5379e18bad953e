//! Looking into a run, stopping it in time, and adding to it.

mod extending;
mod partial;
mod revising;

use crate::support::Sandbox;

/// A line with noise, which cannot be evaluated in a corner of its box. An experiment's keys go on from here.
const MODEL: &str = "
    title = 'A line'
    [model]
    kind = 'formula'
    outputs = { y = 'a + b * x + 0 * sqrt(a + b - 0.3)' }
    [parameters]
    a = { min = 0, max = 2 }
    b = { min = 0, max = 2 }
    [data]
    file = 'data.csv'
    [experiment]
";

fn with_experiment(keys: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!("{MODEL}{keys}"));
    sandbox.write("data.csv", "x,y\n0,1.1\n1,1.9\n2,3.2\n3,3.9\n");
    sandbox
}

const SWEEP: &str = "kind = 'sweep'\ndesign = 'sobol'\nsamples = 32";
const SOBOL: &str = "kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 32";
const MORRIS: &str = "kind = 'sensitivity'\nmethod = 'morris'\ntrajectories = 32";
const FIT: &str = "kind = 'fit'\nmethod = 'lm'\nstarts = 8";
const FITS: &str = "kind = 'fit'\nmethod = 'lm'\n[robustness]\nreplicates = 8\n\
    noise = { kind = 'normal', level = 0.1 }\nvary = { 'experiment.starts' = [1, 2] }";
const SWEEPS: &str = "kind = 'sweep'\ndesign = 'random'\nsamples = 5\n[robustness]\nreplicates = 8";
