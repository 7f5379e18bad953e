//! Results, a chunk for each task, and the record of who made them when.

use std::ops::Range;
use std::time::SystemTime;

use rusqlite::{Connection, Row, RowIndex, params};
use sinodal_experiment::{
    Batch, BatchId, ChunkVisitor, Halt, NUMERICS_VERSION, Records, Sitting, Tally, WorkerRecord,
};
use sinodal_model::Effort;

use super::{Store, StoreError, checksum};

#[derive(Debug)]
pub(crate) struct Chunk {
    pub(crate) batch: BatchId,
    pub(crate) items: Range<u64>,
    pub(crate) worker: String,
    pub(crate) seconds: f64,
    pub(crate) tally: Tally,
    pub(crate) result: Vec<u8>,
    pub(crate) numerics_version: u32,
}

/// What is known of a chunk without reading its result.
pub(crate) struct Recorded {
    pub(crate) items: Range<u64>,
    pub(crate) seconds: f64,
    pub(crate) tally: Tally,
    pub(crate) numerics_version: u32,
}

// The columns that `chunks` has in every format. Finding them by name is a tenth of the work on a small task.
const BATCH: usize = 0;
const FIRST: usize = 1;
const COUNT: usize = 2;
const WORKER: usize = 3;
const SECONDS: usize = 4;
const EVALUATIONS: usize = 5;
const FAILED: usize = 6;
const BEST: usize = 7;
const CHECKSUM: usize = 8;
const RESULT: usize = 9;

/// SQLite's integers are signed.
fn unsigned(row: &Row, column: impl RowIndex) -> rusqlite::Result<u64> {
    row.get(column).map(i64::cast_unsigned)
}

fn items(row: &Row) -> rusqlite::Result<Range<u64>> {
    let first = unsigned(row, FIRST)?;
    Ok(first..first.wrapping_add(unsigned(row, COUNT)?))
}

fn tally(row: &Row) -> rusqlite::Result<Tally> {
    Ok(Tally {
        evaluations: unsigned(row, EVALUATIONS)?,
        failed: unsigned(row, FAILED)?,
        best: row.get(BEST)?,
        ..Tally::default()
    })
}

/// Format 1 has no such column, and only numerics version 1 wrote it.
fn numerics_version(row: &Row) -> rusqlite::Result<u32> {
    match row.get("numerics_version") {
        Err(rusqlite::Error::InvalidColumnName(_)) => Ok(1),
        version => version,
    }
}

impl Chunk {
    fn checksum(&self) -> i64 {
        let mut key =
            [&self.batch.0[..], &self.items.start.to_le_bytes(), &self.items.end.to_le_bytes()].concat();
        // The chunks of format 1 keep their checksums.
        if self.numerics_version != 1 {
            key.extend(self.numerics_version.to_le_bytes());
        }
        checksum(&key, &self.result)
    }

    /// From a whole row. `None` if its checksum does not match.
    pub(super) fn from_row(row: &Row) -> rusqlite::Result<Option<Chunk>> {
        let chunk = Chunk {
            batch: BatchId(row.get(BATCH)?),
            items: items(row)?,
            worker: row.get(WORKER)?,
            seconds: row.get(SECONDS)?,
            tally: tally(row)?,
            result: row.get(RESULT)?,
            numerics_version: numerics_version(row)?,
        };
        Ok((chunk.checksum() == row.get::<_, i64>(CHECKSUM)?).then_some(chunk))
    }

    pub(super) fn insert(&self, db: &Connection) -> rusqlite::Result<()> {
        let mut insert = db.prepare_cached("INSERT INTO chunks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
        let row = params![
            self.batch.0,
            self.items.start.cast_signed(),
            (self.items.end - self.items.start).cast_signed(),
            self.worker,
            self.seconds,
            self.tally.evaluations.cast_signed(),
            self.tally.failed.cast_signed(),
            self.tally.best,
            self.checksum(),
            self.result,
            self.numerics_version,
        ];
        insert.execute(row).map(drop)
    }
}

impl Store {
    pub(crate) fn begin_sitting(&self) -> Result<(), StoreError> {
        let started = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
        let row = [started.as_str(), env!("CARGO_PKG_VERSION")];
        self.sql(|db| db.execute("INSERT INTO sittings VALUES (NULL, ?, ?, 0, 0, 0)", row).map(drop))
    }

    pub(super) fn put_sitting(&self, sitting: &Sitting) -> Result<(), StoreError> {
        let Sitting { started, version, seconds, evaluations, retries } = sitting;
        let row = params![started, version, seconds, evaluations.cast_signed(), retries.cast_signed()];
        self.sql(|db| db.execute("INSERT INTO sittings VALUES (NULL, ?, ?, ?, ?, ?)", row).map(drop))
    }

    /// Commits the chunks together, with the current sitting's time and retries so far.
    pub(crate) fn append(&self, chunks: &[Chunk], seconds: f64, retries: u64) -> Result<(), StoreError> {
        let evaluations = chunks.iter().map(|chunk| chunk.tally.evaluations).fold(0, u64::wrapping_add);
        let mut effort = Effort::default();
        chunks.iter().for_each(|chunk| effort.add(chunk.tally.effort));
        let transaction = self.sql(|_| self.connection.unchecked_transaction())?;
        self.add_effort(effort)?;
        self.sql(|db| {
            chunks.iter().try_for_each(|chunk| chunk.insert(db))?;
            db.prepare_cached(
                "UPDATE sittings SET seconds = ?, retries = ?, evaluations = evaluations + ?
                 WHERE id = (SELECT max(id) FROM sittings)",
            )?
            .execute(params![seconds, retries.cast_signed(), evaluations.cast_signed()])?;
            transaction.commit()
        })
    }

    /// The items of a batch that have results.
    pub(super) fn recorded(&self, batch: BatchId) -> Result<Vec<Recorded>, StoreError> {
        let query =
            "SELECT NULL, first, count, NULL, seconds, evaluations, failed, best, NULL, NULL, numerics_version
                     FROM chunks WHERE batch = ?";
        let recorded = |row: &Row| {
            Ok(Recorded {
                items: items(row)?,
                seconds: row.get(SECONDS)?,
                tally: tally(row)?,
                numerics_version: numerics_version(row)?,
            })
        };
        self.sql(|db| db.prepare_cached(query)?.query_map([batch.0], recorded)?.collect())
    }

    /// Visits the chunks that answer part of `batch`, in index order, whether or not it is complete.
    pub(crate) fn read_some(&self, batch: &Batch, visit: ChunkVisitor) -> Result<(), Halt> {
        self.for_each_chunk(batch.id, &mut |Chunk { items, result, numerics_version, .. }| {
            let count = items.end - items.start;
            let answers =
                numerics_version == NUMERICS_VERSION || batch.accepts_from(numerics_version, count, &result);
            if answers { visit(items, &result) } else { Ok(()) }
        })
    }

    /// An item of this chunk of `batch` in which nothing failed.
    pub(crate) fn sound_item(&self, batch: &Batch, chunk: &Recorded) -> Result<Option<u64>, StoreError> {
        let (query, first) = ("SELECT * FROM chunks WHERE batch = ? AND first = ?", chunk.items.start);
        let stored =
            self.sql(|db| db.query_row(query, params![batch.id.0, first.cast_signed()], Chunk::from_row))?;
        let pieces = stored
            .map(|stored| batch.without_failures(chunk.items.end - first, &stored.result, stored.tally));
        Ok(pieces.and_then(|pieces| Some(first + pieces.first()?.offsets.start)))
    }

    fn for_each_chunk(
        &self,
        batch: BatchId,
        visit: &mut dyn FnMut(Chunk) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let query = "SELECT * FROM chunks WHERE batch = ? ORDER BY first";
        self.sql(|db| {
            for chunk in db.prepare_cached(query)?.query_map([batch.0], Chunk::from_row)? {
                let chunk = chunk?.ok_or_else(|| self.damaged("a result's checksum does not match").into());
                if let Err(halt) = chunk.and_then(&mut *visit) {
                    return Ok(Err(halt));
                }
            }
            Ok(Ok(()))
        })?
    }

    pub(crate) fn sittings(&self) -> Result<Vec<Sitting>, StoreError> {
        let sitting = |row: &Row| {
            Ok(Sitting {
                started: row.get("started")?,
                version: row.get("version")?,
                seconds: row.get("seconds")?,
                evaluations: unsigned(row, "evaluations")?,
                retries: unsigned(row, "retries")?,
            })
        };
        self.sql(|db| db.prepare("SELECT * FROM sittings ORDER BY id")?.query_map([], sitting)?.collect())
    }

    pub(crate) fn workers(&self) -> Result<Vec<WorkerRecord>, StoreError> {
        let worker = |row: &Row| {
            Ok(WorkerRecord {
                name: row.get("worker")?,
                tasks: unsigned(row, "tasks")?,
                evaluations: row.get::<_, f64>("evaluations")? as u64,
                busy_seconds: row.get("seconds")?,
            })
        };
        let query =
            "SELECT worker, count(*) AS tasks, total(evaluations) AS evaluations, total(seconds) AS seconds
                     FROM chunks GROUP BY worker ORDER BY worker";
        self.sql(|db| db.prepare(query)?.query_map([], worker)?.collect())
    }
}

impl Records for Store {
    fn read(&mut self, batch: BatchId, visit: ChunkVisitor) -> Result<(), Halt> {
        self.read_whole(batch, visit)
    }
}

impl Store {
    /// Visits the chunks of a complete batch, in index order.
    pub(crate) fn read_whole(&self, batch: BatchId, visit: ChunkVisitor) -> Result<(), Halt> {
        let mut next_item = 0;
        self.for_each_chunk(batch, &mut |chunk| {
            if std::mem::replace(&mut next_item, chunk.items.end) != chunk.items.start {
                return Err(self.damaged("a result is missing").into());
            }
            visit(chunk.items, &chunk.result)
        })
    }
}
