//! What a store holds besides results: the study, the choices made for it, and how the run ended.

use std::collections::{BTreeMap, BTreeSet};

use rusqlite::{OptionalExtension, params};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sinodal_config::{Bundle, Diagnostic};
use sinodal_experiment::{Findings, Halt, Lineage, NUMERICS_VERSION, SetAside, Study};
use sinodal_model::{Effort, Simd};

use super::{Store, StoreError, checksum};
use crate::options::RunOptions;
use crate::progress::Progress;

const HEADER: &str = "header";
const OPTIONS: &str = "options";
const FINDINGS: &str = "findings";
const ENDING: &str = "ending";
const EFFORT: &str = "solver-effort";
const SET_ASIDE: &str = "set-aside";
/// SQLite holds a whole value in memory, twice, while it writes it.
const FILE_PART_BYTES: usize = 16 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Header {
    /// The run's id is its front.
    pub(crate) fingerprint: String,
    /// The first release stored none.
    #[serde(default)]
    pub(super) lineage: Option<Lineage>,
    pub(crate) title: String,
    /// That of the last release to work on the run.
    pub(crate) numerics_version: u32,
    /// Those of the earlier releases whose results went into the findings.
    #[serde(default)]
    pub(crate) earlier_numerics_versions: BTreeSet<u32>,
    pub(super) entry: String,
    pub(super) overrides: Vec<String>,
    /// The number of parts of each file.
    pub(super) files: BTreeMap<String, usize>,
}

impl Header {
    pub(crate) fn new(study: &Study, bundle: &Bundle) -> Header {
        let parts = |(name, content): (&String, &std::sync::Arc<[u8]>)| {
            (name.clone(), content.len().div_ceil(FILE_PART_BYTES))
        };
        Header {
            fingerprint: study.fingerprint.clone(),
            lineage: Some(Lineage::of(study)),
            title: study.title.clone().unwrap_or_else(|| bundle.entry.clone()),
            numerics_version: NUMERICS_VERSION,
            earlier_numerics_versions: BTreeSet::new(),
            entry: bundle.entry.clone(),
            overrides: bundle.overrides.clone(),
            files: bundle.files.iter().map(parts).collect(),
        }
    }
}

fn file_part(name: &str, part: usize) -> String {
    format!("file/{part}/{name}")
}

impl Store {
    pub(super) fn put_study(&self, header: &Header, bundle: &Bundle) -> Result<(), StoreError> {
        self.sql(|db| db.execute("DELETE FROM documents WHERE name GLOB 'file/*'", []))?;
        for (name, content) in &bundle.files {
            for (part, bytes) in content.chunks(FILE_PART_BYTES).enumerate() {
                self.put(&file_part(name, part), bytes)?;
            }
        }
        self.put_header(header)
    }

    pub(super) fn put_header(&self, header: &Header) -> Result<(), StoreError> {
        self.put_json(HEADER, header)
    }

    pub(crate) fn header(&self) -> Result<Header, StoreError> {
        self.get_json(HEADER)?.ok_or_else(|| self.damaged("its header is missing"))
    }

    pub(crate) fn bundle(&self) -> Result<Bundle, StoreError> {
        let Header { entry, overrides, files, .. } = self.header()?;
        let mut bundle = Bundle { entry, overrides, files: BTreeMap::new() };
        for (name, parts) in files {
            let mut content = Vec::new();
            for part in 0..parts {
                content.extend(
                    self.get(&file_part(&name, part))?.ok_or_else(|| self.damaged("a file is missing"))?,
                );
            }
            bundle.files.insert(name, content.into());
        }
        Ok(bundle)
    }

    pub(crate) fn study(&self, simd: Simd) -> Result<(Study, Bundle), Halt> {
        let bundle = self.bundle()?;
        let study = Study::from_bundle(&bundle, simd).map_err(|problems| {
            Halt::Failed(format!("the stored study no longer loads:\n{}", Diagnostic::list(&problems)))
        })?;
        Ok((study, bundle))
    }

    /// `study` is the stored one.
    pub(crate) fn lineage(&self, study: &Study) -> Result<Lineage, StoreError> {
        let header = self.header()?;
        Ok(match header.lineage {
            Some(lineage) => lineage,
            None if header.fingerprint == study.fingerprint => Lineage::of(study),
            None => Lineage::of_first_release(&self.bundle()?).unwrap_or_else(|| Lineage::of(study)),
        })
    }

    pub(crate) fn add_set_aside(&self, worker: SetAside) -> Result<(), StoreError> {
        let mut all = self.set_aside()?;
        all.push(worker);
        self.put_json(SET_ASIDE, &&all[all.len().saturating_sub(crate::limits::NAMED_WORKERS)..])
    }

    pub(crate) fn set_aside(&self) -> Result<Vec<SetAside>, StoreError> {
        self.get_json(SET_ASIDE).map(Option::unwrap_or_default)
    }

    pub(super) fn add_effort(&self, mut effort: Effort) -> Result<(), StoreError> {
        if effort == Effort::default() {
            return Ok(());
        }
        effort.add(self.effort()?.unwrap_or_default());
        self.put_json(EFFORT, &effort)
    }

    /// That of the solvers, in all the results that were ever stored.
    pub(crate) fn effort(&self) -> Result<Option<Effort>, StoreError> {
        self.get_json(EFFORT)
    }

    /// Makes the run unfinished again. Every result stays.
    pub(crate) fn forget_findings(&self) -> Result<(), StoreError> {
        self.sql(|db| db.execute("DELETE FROM documents WHERE name IN (?, ?)", [FINDINGS, ENDING]).map(drop))
    }

    pub(crate) fn put_options(&self, options: &RunOptions) -> Result<(), StoreError> {
        self.put_json(OPTIONS, options)
    }

    pub(crate) fn options(&self) -> Result<Option<RunOptions>, StoreError> {
        self.get_json(OPTIONS)
    }

    /// `earlier` has the other numerics versions whose results they rest on.
    pub(crate) fn put_findings(
        &self,
        findings: &Findings,
        earlier: &BTreeSet<u32>,
    ) -> Result<(), StoreError> {
        let header = self.header()?;
        if header.earlier_numerics_versions != *earlier {
            self.put_header(&Header { earlier_numerics_versions: earlier.clone(), ..header })?;
        }
        self.put(FINDINGS, &findings.to_bytes())
    }

    pub(crate) fn findings(&self) -> Result<Option<Findings>, StoreError> {
        let read = |bytes: Vec<u8>| {
            Findings::from_bytes(&bytes).ok_or_else(|| self.damaged("its findings are unreadable"))
        };
        self.get(FINDINGS)?.map(read).transpose()
    }

    /// A run with no ending is resumed when its coordinator starts.
    pub(crate) fn put_ending(&self, ending: Option<&Progress>) -> Result<(), StoreError> {
        match ending {
            Some(progress) => self.put_json(ENDING, progress),
            None => self.sql(|db| db.execute("DELETE FROM documents WHERE name = ?", [ENDING]).map(drop)),
        }
    }

    pub(crate) fn ending(&self) -> Result<Option<Progress>, StoreError> {
        self.get_json(ENDING)
    }

    /// A document that this release cannot decode counts as damage, so that it is made again.
    pub(super) fn verify_documents(&self) -> Result<(), StoreError> {
        let names: Vec<String> = self
            .sql(|db| db.prepare("SELECT name FROM documents")?.query_map([], |row| row.get(0))?.collect())?;
        names.iter().try_for_each(|name| match name.as_str() {
            OPTIONS => self.options().map(drop),
            FINDINGS => self.findings().map(drop),
            ENDING => self.ending().map(drop),
            SET_ASIDE => self.set_aside().map(drop),
            name => self.get(name).map(drop),
        })?;
        self.header().map(drop)
    }

    fn put_json(&self, name: &str, value: &impl Serialize) -> Result<(), StoreError> {
        self.put(name, &serde_json::to_vec(value).expect("plain data can always be written to memory"))
    }

    fn get_json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, StoreError> {
        let read =
            |bytes: Vec<u8>| serde_json::from_slice(&bytes).map_err(|error| self.damaged(&error.to_string()));
        self.get(name)?.map(read).transpose()
    }

    fn put(&self, name: &str, content: &[u8]) -> Result<(), StoreError> {
        let row = params![name, checksum(name.as_bytes(), content), content];
        self.sql(|db| db.execute("INSERT OR REPLACE INTO documents VALUES (?, ?, ?)", row).map(drop))
    }

    fn get(&self, name: &str) -> Result<Option<Vec<u8>>, StoreError> {
        let row: Option<(i64, Vec<u8>)> = self.sql(|db| {
            db.query_row("SELECT checksum, content FROM documents WHERE name = ?", [name], |row| {
                row.try_into()
            })
            .optional()
        })?;
        match row {
            Some((stored, content)) if stored != checksum(name.as_bytes(), &content) => {
                Err(self.damaged("a checksum does not match"))
            }
            row => Ok(row.map(|(_, content)| content)),
        }
    }
}
