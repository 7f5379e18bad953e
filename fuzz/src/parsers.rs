//! The study through which each parser is reached.

pub struct Parser {
    pub name: &'static str,
    pub study: &'static str,
    /// What the parts of an input become: files, or the ends of overrides.
    pub files: &'static [&'static str],
    /// Whether no input can make an evaluation long, so that one is tried.
    pub is_cheap: bool,
}

const PETAB: &str = "model = { kind = 'petab', file = 'problem.yaml' }\nexperiment.kind = 'fit'";
const TABLE: &str = "model = { kind = 'formula', outputs = { y = '2 * t', z = 't' } }
    data.file = 'table'
    experiment.kind = 'simulate'";

pub const PARSERS: &[Parser] = &[
    Parser { name: "study", study: "", files: &["study.toml", "--set "], is_cheap: false },
    Parser {
        name: "expression",
        study: "model = { kind = 'formula', let.b = 'a * t' }
            parameters.a = { min = 0, max = 2 }
            data = { truth.a = 1, times = [0, 1, 2000] }
            experiment.kind = 'fit'",
        files: &["--set model.outputs.y=", "--set objective.sigma="],
        is_cheap: true,
    },
    Parser { name: "table", study: TABLE, files: &["table", "--set data."], is_cheap: true },
    Parser { name: "packed", study: TABLE, files: &["table"], is_cheap: true },
    Parser {
        name: "doses",
        study: "model = { kind = 'ode', states.DV = { initial = 0, rate = '-k * DV / WT' } }
            model.events = [{ rows = 'EVID == 1', set.DV = 'DV + AMT' }]
            parameters.k = { start = 1, per = 'ID' }
            data = { file = 'table', by = 'ID' }
            objective.likelihood = 'log-normal'
            experiment.kind = 'fit'",
        files: &["table", "--set data."],
        is_cheap: false,
    },
    Parser {
        name: "answers",
        study: "model = { kind = 'command', command = ['model'], outputs = ['y', 'z'] }
            parameters.a = 1
            experiment.kind = 'simulate'",
        files: &["output", "--set model."],
        is_cheap: false,
    },
    Parser {
        name: "pest",
        study: "parameters = { a = { start = 0.123456789 }, b = 1e-7 }
            experiment = { kind = 'sensitivity', method = 'local' }
            [model]
            kind = 'command'
            command = ['model']
            templates.input = 'template'
            instructions.output = 'instructions'",
        files: &["template", "instructions", "output"],
        is_cheap: false,
    },
    Parser { name: "sbml", study: PETAB, files: &["model.xml"], is_cheap: false },
    Parser {
        name: "petab",
        study: PETAB,
        files: &["problem.yaml", "parameters.tsv", "conditions.tsv", "observables.tsv", "measurements.tsv"],
        is_cheap: false,
    },
    Parser {
        name: "petab2",
        study: PETAB,
        files: &["problem.yaml", "model.xml", "p.tsv", "c.tsv", "e.tsv", "o.tsv", "m.tsv", "names.tsv"],
        is_cheap: false,
    },
    Parser {
        name: "mesh",
        study: "experiment.kind = 'simulate'
            [model]
            kind = 'groundwater'
            mesh.file = 'mesh'
            transmissivity = 1
            zones.sand = { group = 'sand', transmissivity = 2 }
            boundaries = { west = { group = 'west', head = 1 }, east = { side = 'right', inflow = 1 } }
            points.a = [1, 1]",
        files: &["mesh"],
        is_cheap: true,
    },
    Parser {
        name: "raster",
        study: "experiment.kind = 'simulate'
            [model]
            kind = 'dengue'
            map = 'synthetic-land.asc'
            end = 1
            land.any = { code = [1, 2, 3, 4], diffusion = 900 }
            mosquitoes.mortality = 0.1
            transmission = { to_mosquitoes = 0.5, to_people = 0.5 }",
        files: &["synthetic-land.asc", "--set model."],
        is_cheap: false,
    },
];
