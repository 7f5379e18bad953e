//! Whether a folder's run is that of a study, and taking it up if so.

use sinodal_config::Bundle;
use sinodal_experiment::{NUMERICS_VERSION, Study, check_extension, output_files};
use sinodal_model::Simd;

use super::{Folder, FolderError};
use crate::attachments;
use crate::store::{Header, Store, StoreError};

impl Folder {
    /// Refuses a folder where writing the outputs of `run` would destroy something else. `run` is an id or a fingerprint.
    pub fn check_room_for(&self, run: &str) -> Result<(), FolderError> {
        // The first release gave a study with a title or a timeout another fingerprint than it has now.
        let is_its_run = |store: Store| {
            let is_its_study = |(study, _): (Study, Bundle)| study.fingerprint.starts_with(run);
            Ok(store.header()?.fingerprint.starts_with(run) || store.study(Simd::Off).is_ok_and(is_its_study))
        };
        match Store::open(&self.path).and_then(is_its_run) {
            Ok(true) => Ok(()),
            Ok(false) => Err(FolderError::OtherStudy { path: self.path.clone() }),
            Err(StoreError::Empty { .. }) => {
                let in_the_way = output_files().map(|name| self.path.join(name)).find(|path| path.exists());
                in_the_way.map_or(Ok(()), |path| Err(FolderError::InTheWay { path }))
            }
            Err(StoreError::Damaged { path, .. }) => Err(FolderError::Unrecognised { path }),
            Err(error) => Err(error.into()),
        }
    }

    /// Makes the folder's run one of this larger study, with every result that it has.
    pub fn extend_to(&self, study: &Study, bundle: &Bundle) -> Result<(), FolderError> {
        let store = Store::open_verified(&self.path)?;
        let refusal = |reason| FolderError::NoExtension { path: self.path.clone(), reason };
        let (earlier, its_bundle) = store.study(Simd::Off).map_err(|halt| refusal(halt.to_string()))?;
        check_extension((&earlier, &its_bundle), (study, bundle)).map_err(refusal)?;
        self.check_numerics(&store)?;
        let lineage = store.lineage(&earlier)?;
        self.clear_outputs()?;
        store.begin_writing()?;
        store.upgrade()?;
        Ok(store.extend_to(study, bundle, lineage)?)
    }

    /// The store of this study's run: new, resumed, or salvaged.
    pub(crate) fn store_for(&self, study: &Study, bundle: &Bundle) -> Result<Store, FolderError> {
        match self.check_room_for(&study.fingerprint) {
            // Salvage keeps the damaged file.
            Ok(()) | Err(FolderError::Unrecognised { .. }) => {}
            Err(error) => return Err(error),
        }
        let header = Header::new(study, bundle);
        let store = match Store::open_verified(&self.path) {
            Ok(store) => store,
            Err(StoreError::Empty { .. }) => {
                let keeps_files = study.programs().any(|program| !program.keep.is_empty());
                if let Some(path) = attachments::kept_rows(&self.path).pop().filter(|_| keeps_files) {
                    return Err(FolderError::InTheWay { path });
                }
                return Ok(Store::create(&self.path, &header, bundle)?);
            }
            Err(StoreError::Damaged { path, cause }) => {
                let (store, saved) = Store::salvage(&self.path, &header, bundle)?;
                let path = path.display();
                tracing::warn!(
                    "{path} is damaged ({cause}); saved {saved} whole results, and the rest will be redone"
                );
                return Ok(store);
            }
            Err(error) => return Err(error.into()),
        };
        if store.findings()?.is_none() {
            self.check_numerics(&store)?;
        }
        store.begin_writing()?;
        store.reword(study, bundle)?;
        Ok(store)
    }

    /// Refuses to add to the results of a later release.
    pub(crate) fn check_numerics(&self, store: &Store) -> Result<(), FolderError> {
        match store.header()?.numerics_version {
            stored if stored > NUMERICS_VERSION => {
                Err(FolderError::LaterNumerics { path: self.path.clone(), stored })
            }
            _ => Ok(()),
        }
    }
}
