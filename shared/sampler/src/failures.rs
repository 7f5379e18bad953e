//! Whether the model fails beside the draws, so that its failures cut the posterior.
//!
//! The chains' own failures cannot tell, since the mixture learns to stay away from them.

use crate::chains::Halted;
use crate::crew::Crew;

const PROBES: usize = 500;
/// A step is the shortest of so many differences between draws, so that it stays within one mode.
const PAIRS: usize = 8;

/// Of the points that lie a short step from one of these states, and inside the bounds.
pub(crate) fn failed_share(states: &[f64], crew: &mut Crew) -> Result<f64, Halted> {
    if crew.failed == 0 {
        return Ok(0.0);
    }
    let (width, mut stream) = (crew.state_width(), crew.stream());
    let mut any = || &states[stream.below((states.len() / width) as u64) as usize * width..][..width - 1];
    let mut difference = || Vec::from_iter(any().iter().zip(any()).map(|(a, b)| a - b));
    let differences: Vec<Vec<f64>> = (0..PROBES * PAIRS).map(|_| difference()).collect();
    let usual =
        |index: usize| differences.iter().map(|own| own[index].abs()).sum::<f64>().max(f64::MIN_POSITIVE);
    let usual: Vec<f64> = (0..width - 1).map(usual).collect();
    let length = |step: &[f64]| step.iter().zip(&usual).map(|(own, usual)| own.abs() / usual).sum::<f64>();
    let shortening = 1.0 / ((width - 1) as f64).sqrt();
    let probe = |steps: &[Vec<f64>]| {
        let step = steps.iter().min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or(&steps[0]);
        any().iter().zip(step).map(|(value, step)| value + shortening * step).collect()
    };
    let before = [crew.failed, crew.evaluations];
    crew.densities(&Vec::from_iter(differences.chunks(PAIRS).map(probe)))?;
    Ok((crew.failed - before[0]) as f64 / (crew.evaluations - before[1]).max(1) as f64)
}
