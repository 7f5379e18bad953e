//! The studies that a worker has loaded. Their files travel once, and are kept by content hash.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use sinodal_config::{Bundle, Diagnostic};
use sinodal_experiment::Study;
use sinodal_model::Simd;
use sinodal_proto::{Connection, v1};
use tokio::sync::Mutex;
use tokio::task::JoinSet;
use tonic::Status;

/// Files are kept after their run ends, up to this much, for the next study that uses them.
const CACHE_BYTES: usize = 512 << 20;

pub(crate) enum LoadError {
    /// The files did not arrive.
    Transfer(Status),
    /// The files do not make a study on this worker.
    Unusable(String),
}

type Loaded = Result<Arc<Study>, LoadError>;

/// A run's study, from a coordinator in the same process. It saves reading the files again, and a second copy.
pub struct SharedStudy {
    pub run: String,
    pub study: Arc<Study>,
}

pub(crate) struct Studies {
    simd: Simd,
    shared: Option<SharedStudy>,
    /// `None` while loading.
    by_run: BTreeMap<String, Option<Arc<Study>>>,
    loading: JoinSet<(String, Loaded)>,
    cache: Arc<Mutex<FileCache>>,
}

/// The most recently used last.
#[derive(Default)]
struct FileCache(VecDeque<(String, Arc<[u8]>)>);

impl Studies {
    pub(crate) fn new(simd: Simd, shared: Option<SharedStudy>) -> Studies {
        // A program remembers its answers, and only the usual loading checks that it may run here.
        let shared = shared.filter(|shared| !shared.study.has_program());
        Studies { simd, shared, by_run: BTreeMap::new(), loading: JoinSet::new(), cache: Arc::default() }
    }

    /// The run's study if it is ready. If not, it will come from [`Self::next_loaded`].
    pub(crate) fn get_or_load(&mut self, run: &str, connection: &Connection) -> Option<Arc<Study>> {
        if let Some(shared) = self.shared.as_ref().filter(|shared| shared.run == run) {
            return Some(shared.study.clone());
        }
        let entry = self.by_run.entry(run.to_owned()).or_insert_with(|| {
            let (run, connection, cache, simd) =
                (run.to_owned(), connection.clone(), self.cache.clone(), self.simd);
            self.loading.spawn(async move {
                let loaded = load(&run, &connection, &cache, simd).await;
                (run, loaded)
            });
            None
        });
        entry.clone()
    }

    /// Never returns while nothing is loading. A run forgotten meanwhile is passed over.
    pub(crate) async fn next_loaded(&mut self) -> (String, Loaded) {
        while let Some(joined) = self.loading.join_next().await {
            if let Ok((run, loaded)) = joined
                && self.by_run.remove(&run).is_some()
            {
                if let Ok(study) = &loaded {
                    self.by_run.insert(run.clone(), Some(study.clone()));
                }
                return (run, loaded);
            }
        }
        std::future::pending().await
    }

    pub(crate) fn forget(&mut self, run: &str) {
        self.by_run.remove(run);
    }

    /// For a new connection: the loads on the old one will not finish, and its runs may have ended unheard.
    pub(crate) fn forget_all(&mut self) {
        self.loading = JoinSet::new();
        self.by_run.clear();
    }
}

async fn load(run: &str, connection: &Connection, cache: &Mutex<FileCache>, simd: Simd) -> Loaded {
    let bundle = download(run, connection, cache).await.map_err(LoadError::Transfer)?;
    match tokio::task::spawn_blocking(move || Study::from_bundle(&bundle, simd)).await {
        Ok(Ok(study)) => Ok(Arc::new(study)),
        Ok(Err(problems)) => Err(LoadError::Unusable(Diagnostic::list(&problems))),
        Err(crash) => Err(LoadError::Unusable(crash.to_string())),
    }
}

async fn download(run: &str, connection: &Connection, cache: &Mutex<FileCache>) -> Result<Bundle, Status> {
    let mut client = connection.work();
    let manifest = client.get_study(v1::GetStudyRequest { run: run.to_owned() }).await?.into_inner();
    let mut files = BTreeMap::new();
    for (name, hash) in manifest.files {
        // Held through the transfer, so that two runs with one large file fetch it once.
        let mut cache = cache.lock().await;
        let content = match cache.take(&hash) {
            Some(content) => content,
            None => {
                let request = v1::ReadFileRequest { run: run.to_owned(), sha256: hash.clone() };
                let mut parts = client.read_file(request).await?.into_inner();
                let mut content = Vec::new();
                while let Some(part) = parts.message().await? {
                    content.extend_from_slice(&part.content);
                }
                tracing::info!(name, bytes = content.len(), "received a file");
                let expected = hash.clone();
                let verify = move || (Bundle::content_hash(&content) == expected).then(|| Arc::from(content));
                let verified = tokio::task::spawn_blocking(verify).await.ok().flatten();
                verified.ok_or_else(|| Status::data_loss(format!("{name} arrived damaged")))?
            }
        };
        cache.keep(hash, content.clone());
        files.insert(name, content);
    }
    Ok(Bundle { entry: manifest.entry, files, overrides: manifest.overrides })
}

impl FileCache {
    fn take(&mut self, hash: &str) -> Option<Arc<[u8]>> {
        let position = self.0.iter().position(|(kept, _)| kept == hash)?;
        self.0.remove(position).map(|(_, content)| content)
    }

    fn keep(&mut self, hash: String, content: Arc<[u8]>) {
        self.0.push_back((hash, content));
        while self.0.len() > 1 && self.0.iter().map(|(_, content)| content.len()).sum::<usize>() > CACHE_BYTES
        {
            self.0.pop_front();
        }
    }
}
