//! Looking into a run's store, as any SQLite reader may while the run goes on.

use rusqlite::{Connection, OpenFlags};

use super::{Sandbox, wait_until};

impl Sandbox {
    /// The one number that `query` gives, or 0 while there is no store to ask.
    pub(crate) fn stored(&self, folder: &str, query: &str) -> i64 {
        Connection::open_with_flags(self.path(folder).join("run.db"), OpenFlags::SQLITE_OPEN_READ_ONLY)
            .and_then(|store| store.query_row(query, [], |row| row.get(0)))
            .unwrap_or(0)
    }

    /// Only while no run holds the folder.
    pub(crate) fn edit_store(&self, folder: &str, statements: &str) {
        Connection::open(self.path(folder).join("run.db")).unwrap().execute_batch(statements).unwrap();
    }

    /// Leaves the store as if its run had been killed just before the end.
    pub(crate) fn forget_findings(&self, folder: &str) {
        self.edit_store(folder, "DELETE FROM documents WHERE name IN ('findings', 'ending')");
    }

    pub(crate) fn stored_evaluations(&self, folder: &str) -> i64 {
        self.stored(folder, "SELECT sum(evaluations) FROM chunks")
    }

    pub(crate) fn wait_for_more_results(&self, folder: &str) {
        let before = self.stored_evaluations(folder);
        wait_until("more results are stored", || self.stored_evaluations(folder) > before);
    }

    /// Gives the evaluations stored so far.
    #[track_caller]
    pub(crate) fn assert_mid_run(&self, folder: &str) -> i64 {
        assert_eq!(
            self.stored(folder, "SELECT count(*) FROM documents WHERE name = 'findings'"),
            0,
            "the run had ended"
        );
        let evaluations = self.stored_evaluations(folder);
        assert!(evaluations > 0, "the run had not begun");
        evaluations
    }

    /// The evaluations of each sitting, from run.json.
    pub(crate) fn sittings(&self, folder: &str) -> Vec<i64> {
        let provenance = self.json(&format!("{folder}/run.json"));
        provenance["sittings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|sitting| sitting["evaluations"].as_i64().unwrap())
            .collect()
    }
}
