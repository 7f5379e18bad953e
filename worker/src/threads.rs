//! How many threads a worker should use when not told.

/// The least of what processor affinity, the cgroup's quota and Slurm allow.
pub fn available_threads() -> usize {
    // The standard library reads affinity and the quota.
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    slurm_cpus(|name| std::env::var(name).ok()).map_or(allowed, |cpus| cpus.min(allowed))
}

/// Many clusters do not confine a job to its processors, so Slurm's word is the only sign of the limit.
fn slurm_cpus(variable: impl Fn(&str) -> Option<String>) -> Option<usize> {
    // A count for several nodes reads like `4(x2),3`.
    let leading = |name| variable(name)?.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok();
    let on_node =
        || Some(leading("SLURM_CPUS_ON_NODE")? / leading("SLURM_STEP_TASKS_PER_NODE").unwrap_or(1).max(1));
    leading("SLURM_CPUS_PER_TASK").or_else(on_node).map(|cpus| cpus.max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cpus(variables: &[(&str, &str)]) -> Option<usize> {
        slurm_cpus(|name| variables.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string()))
    }

    #[test]
    fn slurm_limits_the_threads() {
        assert_eq!(cpus(&[]), None);
        assert_eq!(cpus(&[("SLURM_CPUS_ON_NODE", "1")]), Some(1));
        assert_eq!(cpus(&[("SLURM_CPUS_PER_TASK", "4"), ("SLURM_CPUS_ON_NODE", "128")]), Some(4));
        assert_eq!(cpus(&[("SLURM_CPUS_ON_NODE", "8"), ("SLURM_STEP_TASKS_PER_NODE", "4(x2),3")]), Some(2));
        assert_eq!(cpus(&[("SLURM_CPUS_PER_TASK", "many")]), None);
    }
}
