//! Hands an ODE's points to a driver, with the solver and the number of lanes that suit them.

use super::Ode;
use super::block::Stepper;
use super::driver::{Destination, Driver, Job};
use super::explicit::Explicit;
use super::stiff::Stiff;
use super::trajectory::{Request, TrajectorySink};
use crate::definition::Solver;
use crate::interface::{Evaluator, Sink};
use crate::simd::{NARROW, WIDE, WIDEST};

impl Ode {
    /// Gives the trajectory of each request.
    pub(crate) fn trace(&self, solver: Solver, requests: &[Request], sink: TrajectorySink) {
        let points: Vec<&[f64]> = requests.iter().map(|request| request.point).collect();
        self.solve_all(solver, &points, &mut Destination::Trajectories(requests, sink));
    }

    /// Solves explicitly. Under [`Solver::Auto`], returns the points that proved stiff and have had no answer.
    pub(crate) fn evaluate_unless_stiff(&self, points: &[&[f64]], sink: Sink) -> Vec<usize> {
        let jobs: Vec<_> = (0..points.len()).map(Job::new).collect();
        let stiff_jobs = self.solve(self.options.solver, points, &jobs, &mut Destination::Outputs(sink));
        stiff_jobs.iter().map(|job| job.point).collect()
    }

    fn solve_all(&self, solver: Solver, points: &[&[f64]], destination: &mut Destination) {
        let jobs: Vec<_> = (0..points.len()).map(Job::new).collect();
        let stiff_jobs = self.solve(solver, points, &jobs, destination);
        if !stiff_jobs.is_empty() {
            self.solve(Solver::Stiff, points, &stiff_jobs, destination);
        }
    }

    /// Returns the jobs that `solver` leaves to the stiff one, as only [`Solver::Auto`] does.
    fn solve(
        &self,
        solver: Solver,
        points: &[&[f64]],
        jobs: &[Job],
        destination: &mut Destination,
    ) -> Vec<Job> {
        if self.system.suits_widest_block(jobs.len()) {
            self.solve_in::<WIDEST>(solver, points, jobs, destination)
        } else if self.system.suits_wide_block(jobs.len()) {
            self.solve_in::<WIDE>(solver, points, jobs, destination)
        } else {
            self.solve_in::<NARROW>(solver, points, jobs, destination)
        }
    }

    fn solve_in<const N: usize>(
        &self,
        solver: Solver,
        points: &[&[f64]],
        jobs: &[Job],
        destination: &mut Destination,
    ) -> Vec<Job> {
        let stepper: &mut dyn Stepper<N> = if solver == Solver::Stiff {
            &mut Stiff::new(self.jacobian(), &self.system)
        } else {
            &mut Explicit
        };
        Driver::new(self, stepper, solver, points, jobs, destination).run()
    }
}

impl Evaluator for Ode {
    fn evaluate(&self, points: &[&[f64]], sink: Sink) {
        self.solve_all(self.options.solver, points, &mut Destination::Outputs(sink));
    }
}
