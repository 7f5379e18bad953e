//! The studies whose stores and bytes are pinned. The text of one that has a fixture never changes.

use std::fs;

use crate::support::Sandbox;

pub(super) struct Pinned {
    pub(super) name: &'static str,
    model: &'static str,
    experiment: &'static str,
    /// For `sinodal run`. Small tasks leave a store that can be cut in the middle of a batch.
    pub(super) flags: &'static str,
    /// The numerics version that first pinned it, then each one that changed its bytes.
    pub(super) versions: &'static [u32],
}

const fn pinned(
    name: &'static str,
    model: &'static str,
    experiment: &'static str,
    flags: &'static str,
    versions: &'static [u32],
) -> Pinned {
    Pinned { name, model, experiment, flags, versions }
}

const STARTS: &str = "--placement starts --task-size 1";
const SPREAD: &str = "--placement spread";
const IN_THREES: &str = "--task-size 3";

pub(super) const STUDIES: &[Pinned] = &[
    pinned("simulate", ODE, "kind = 'simulate'", "", &[1]),
    pinned("sweep", ODE, "kind = 'sweep'\ndesign = 'sobol'\nsamples = 8", "", &[1]),
    pinned("fit", ODE, FIT_WITH_INTERVALS, "", &[1, 4]),
    pinned("sensitivity", ODE, "kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 8", "", &[1]),
    pinned("robustness", ODE, FOUR_METHODS, "", &[1, 4]),
    pinned("spraying", DENGUE, "kind = 'spraying'\nbudget = 0.5", "", &[1]),
    pinned("spread-fit", ODE, SHORT_FIT, SPREAD, &[1, 4]),
    pinned("stiff-sweep", STIFF, "kind = 'sweep'\ndesign = 'lhs'\nsamples = 12", IN_THREES, &[1]),
    pinned("stiff-fit", STIFF, SHORT_FIT, STARTS, &[1, 4]),
    pinned("map-fit", MAP, "kind = 'fit'\nmethod = 'bfgs'\nstarts = 2", STARTS, &[1, 4]),
    pinned("formula-fit", FORMULA, "kind = 'fit'\nstarts = 2\nuncertainty = ['profile']", STARTS, &[1, 4]),
    pinned("morris", MAP, "kind = 'sensitivity'\nmethod = 'morris'\ntrajectories = 4", IN_THREES, &[1]),
    pinned("noisy-replicates", SYNTHETIC, NOISY_REPLICATES, STARTS, &[1, 4]),
    pinned("aquifer-fit", AQUIFER, SHORT_FIT, STARTS, &[1, 4]),
    pinned("program-sweep", PROGRAM, "kind = 'sweep'\ndesign = 'grid'\nlevels = 3", IN_THREES, &[1]),
    pinned("program-fit", PROGRAM, "kind = 'fit'\nmethod = 'lm'\nstarts = 1", SPREAD, &[1, 4]),
    pinned("titled-replicates", TITLED_PROGRAM, TWO_CELLS, SPREAD, &[1, 4]),
    pinned("petab-simulate", PETAB, "kind = 'simulate'", "", &[1, 2, 4]),
    pinned("petab-sweep", PETAB, PETAB_SWEEP, IN_THREES, &[1, 2, 3, 4]),
    pinned("petab-fit", PETAB, PETAB_PROFILES, STARTS, &[1, 2, 4]),
    pinned("petab-spread-fit", PETAB, PETAB_SHORT_FIT, SPREAD, &[1, 2, 4]),
    pinned(
        "chaos",
        MIXED,
        "kind = 'sensitivity'\nmethod = 'chaos'\nsamples = 80\nprecision = 1e-6",
        "--task-size 16",
        &[3],
    ),
    pinned("prcc", MIXED, CORRELATED_RANKS, "--task-size 8", &[3]),
    pinned("mixed-fit", MIXED, "kind = 'fit'\nstarts = 2\nmax_evaluations = 900", STARTS, &[3, 4]),
    pinned("sweep-replicates", MIXED, SWEEP_REPLICATES, "--task-size 1", &[3]),
    pinned(
        "repeats",
        PROGRAM,
        "kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 4\nrepeats = 2",
        IN_THREES,
        &[3],
    ),
    pinned("dosed-sweep", DOSED, "kind = 'sweep'\ndesign = 'lhs'\nsamples = 12", IN_THREES, &[5]),
    pinned("dosed-fit", DOSED, FIT_WITH_FORECAST, STARTS, &[5]),
    pinned(
        "dosed-spread-fit",
        DOSED,
        "kind = 'fit'\nmethod = 'lm'\nstarts = 1\ntimes = [4, 5]",
        SPREAD,
        &[5],
    ),
    pinned("dosed-posterior", DOSED, SHORT_POSTERIOR, "--task-size 64", &[5]),
];

const SHORT_FIT: &str = "kind = 'fit'\nmethod = 'lm'\nstarts = 2";
const FIT_WITH_INTERVALS: &str =
    "kind = 'fit'\nmethod = 'lm'\nstarts = 2\nuncertainty = ['profile', 'bootstrap']\nbootstrap_samples = 40";
const FIT_WITH_FORECAST: &str = "kind = 'fit'\nmethod = 'lm'\nstarts = 2\ntimes = [4, 5]\n\
    uncertainty = ['profile', 'bootstrap']\nbootstrap_samples = 40";
const SHORT_POSTERIOR: &str =
    "kind = 'sample'\ndraws = 60\nstarts = 2\nmax_evaluations = 2000\ntimes = [4, 5]";
const FOUR_METHODS: &str = "kind = 'fit'\nmax_evaluations = 300\n\
    [robustness]\nreplicates = 2\nvary.'experiment.method' = ['auto', 'cma-es', 'ga', 'anneal']";
const NOISY_REPLICATES: &str = "kind = 'fit'\nmethod = 'lm'\nstarts = 1\n\
    [robustness]\nreplicates = 3\nvary.'data.noise.level' = [0.01, 0.1]";
const TWO_CELLS: &str = "kind = 'fit'\nmethod = 'lm'\nmax_evaluations = 6\n\
    [robustness]\nreplicates = 2\nvary.'data.noise.level' = [0.01, 0.1]";
const CORRELATED_RANKS: &str =
    "kind = 'sensitivity'\nmethod = 'prcc'\nsamples = 32\ncorrelations = [['a', 'k', 0.5]]";
const SWEEP_REPLICATES: &str = "kind = 'sweep'\ndesign = 'lhs'\nsamples = 4\n[robustness]\nreplicates = 4";
const PETAB_SWEEP: &str = "kind = 'sweep'\ndesign = 'lhs'\nsamples = 9\nresponses = ['objective', 'level']";
const PETAB_PROFILES: &str = "kind = 'fit'\nmethod = 'lm'\nstarts = 2\nuncertainty = ['profile']\n\
    [parameters]\nlag = 0.7\nbasal = 2\nfirst = 3\ngain = 1.5";
const PETAB_SHORT_FIT: &str = "kind = 'fit'\nmethod = 'lm'\nstarts = 1\nmax_evaluations = 16";

const ODE: &str = "[model]\nkind = 'ode'\nstates.y = { initial = 'a', rate = '-k * y^1.1 * exp(-t / 9)' }\n\
    [parameters]\na = { min = 1, max = 5, start = 3 }\nk = { min = 0.1, max = 2, start = 1 }\n[data]\nfile = 'data.csv'\n";
const STIFF: &str = "[model]\nkind = 'ode'\nsolver = 'stiff'\n\
    states.x = { initial = 0, rate = '1000 * (y - x) - x^2' }\nstates.y = { initial = 'a', rate = '-k * x' }\n\
    [parameters]\na = { min = 1, max = 5 }\nk = { min = 0.1, max = 2, scale = 'log' }\n[data]\nfile = 'data.csv'\n";
const DOSED: &str = "[model]\nkind = 'ode'\nstates.y = { initial = 'a', rate = '-k * if(y > 2, 2, y)' }\n\
    events = [{ at = 1.5, set = { y = 'y + 0.1' } }, { when = 'y < 0.3', set = { y = '2 * y' } }]\n\
    derived = { area = 'integral(y)', half = 'min(first_time(y < a / 2), 9)' }\n\
    [parameters]\na = { min = 1, max = 5 }\nk = { min = 0.1, max = 2 }\n[data]\nfile = 'data.csv'\n";
const MAP: &str = "[model]\nkind = 'map'\nstates.y = { initial = 'a', next = 'y * exp(-k * tanh(y))' }\n\
    [parameters]\na = { min = 1, max = 5 }\nk = { min = 0.1, max = 2 }\n[data]\nfile = 'data.csv'\n";
const FORMULA: &str = "[model]\nkind = 'formula'\noutputs.y = 'a * exp(-k * t) + 0.01 * sin(t) * log(1 + t)'\n\
    [parameters]\na = { min = 1, max = 5 }\nk = { min = 0.1, max = 2, prior = { mean = 0.5, sd = 1 } }\n\
    [data]\nfile = 'data.csv'\n[objective]\nsigma = '0.02 + 0.05 * y'\n";
const MIXED: &str = "[model]\nkind = 'formula'\noutputs.y = \"a * if(law == 'steep', exp(-k * t), (1 + k * t / n)^-n)\"\n\
    [parameters]\na = { distribution = 'beta', alpha = 2, beta = 3, min = 1, max = 5 }\n\
    k = { distribution = 'gamma', shape = 3, rate = 5, max = 2 }\nn = { min = 1, max = 3, integer = true }\n\
    law = { choices = ['steep', 'gentle'] }\n[data]\nfile = 'data.csv'\n";
const SYNTHETIC: &str = "seed = 5\n[model]\nkind = 'ode'\nstates.y = { initial = 'a', rate = '-k * y' }\n\
    [parameters]\na = { min = 1, max = 5 }\nk = { min = 0.1, max = 2 }\n\
    [data]\ntruth = { a = 3, k = 0.5 }\ntimes = [0, 1, 2, 3, 4]\nnoise = { kind = 'relative-normal', level = 0.05 }\n";
const AQUIFER: &str = "[model]\nkind = 'groundwater'\nmesh = { x = [0, 40], y = [0, 1], cells = [4, 2] }\nstep = 0.5\n\
    storage = 'S'\nzones.all = { x = [0, 40], transmissivity = 'T' }\nboundaries.lake = { side = 'right', head = 3 }\n\
    wells.well = { at = [10, 0.5], pumping = [[0, 2]] }\npoints.y = [20, 0.5]\n\
    [parameters]\nT = { min = 1, max = 100, scale = 'log' }\nS = { min = 0.001, max = 1, scale = 'log' }\n\
    [data]\nfile = 'data.csv'\n";
const DENGUE: &str = "[model]\nkind = 'dengue'\nmap = 'map.csv'\ncell_size = 30\nend = 20\n\
    land.town = { code = 1, diffusion = 200, reproduction = 1, people = 100, mosquitoes = 200 }\n\
    mosquitoes.mortality = 0.1\nspraying.kill = 0.5\ntransmission = { bites = 0.5, to_mosquitoes = 0.75, to_people = 0.75 }\n\
    outbreaks = [{ x = 15, y = 15, infectious_mosquitoes = 5 }]\n";
const PETAB: &str = "[model]\nkind = 'petab'\nfile = 'problem.yaml'\n";
const PROGRAM: &str = "[model]\nkind = 'command'\ncommand = ['sh', 'model.sh']\nfiles = ['model.sh']\noutputs = ['y']\n\
    [parameters]\na = { min = 1, max = 5, start = 2 }\nb = { min = -2, max = 0, start = -1 }\n[data]\nfile = 'data.csv'\n";
/// Numerics version 1 counted the title and the timeout in its fingerprint, and in that of each cell.
const TITLED_PROGRAM: &str = "title = 'A line'\n\
    [model]\nkind = 'command'\ncommand = ['sh', 'model.sh']\nfiles = ['model.sh']\noutputs = ['y']\ntimeout = '10m'\n\
    [parameters]\na = { min = 1, max = 5, start = 2 }\nb = { min = -2, max = 0, start = -1 }\n\
    [data]\ntruth = { a = 3, b = -0.5 }\ntimes = [0, 1, 2, 3]\nnoise = { kind = 'normal', level = 0.05 }\n";
/// A line through t = 0, 1, 2 and 3, by sums alone, which every awk rounds alike.
const SCRIPT: &str = r#"read -r line
get() { rest=${line#*\"$1\":}; echo "${rest%%[,\}]*}"; }
awk -v a="$(get a)" -v b="$(get b)" 'BEGIN { printf "{\"y\": [%.17g, %.17g, %.17g, %.17g]}\n", a, a + b, a + b + b, a + b + b + b }'
"#;

impl Pinned {
    pub(super) fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::with_study(&format!("{}[experiment]\n{}\n", self.model, self.experiment));
        sandbox.write("data.csv", "t,y\n0,3.1\n1,1.8\n2,1.1\n3,0.7\n");
        sandbox.write("map.csv", "1,1\n1,1\n");
        sandbox.write("model.sh", SCRIPT);
        for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/petab")).unwrap().flatten() {
            sandbox.write(&entry.file_name().to_string_lossy(), fs::read(entry.path()).unwrap());
        }
        sandbox
    }
}
