//! The access file, which admits clients and workers, and the identity that the coordinator keeps to itself.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The name in every certificate. Trust rests on the certificate itself, so the address is free to change.
pub const SERVER_NAME: &str = "sinodal";

const FORMAT: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum AccessError {
    #[error(
        "cannot read {path}: {source}; give the file that the coordinator, or `sinodal access create`, wrote"
    )]
    Unreadable { path: PathBuf, source: io::Error },
    #[error("{path} is not {kind}: {problem}; copy it again from the coordinator's folder")]
    Malformed { path: PathBuf, kind: &'static str, problem: String },
    #[error("cannot write {path}: {source}")]
    Unwritable { path: PathBuf, source: io::Error },
    #[error("cannot make a key and token: {0}")]
    NoKey(String),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Access {
    format: u32,
    /// `host:port`.
    pub address: String,
    pub token: String,
    /// In PEM.
    pub certificate: String,
}

/// The private key stays out of the access file, so that no worker can pose as the coordinator.
#[derive(Clone, Serialize, Deserialize)]
pub struct Identity {
    format: u32,
    pub token: String,
    pub certificate: String,
    pub private_key: String,
}

impl Access {
    pub const FILE: &str = "access.json";

    pub fn read(path: &Path) -> Result<Access, AccessError> {
        read_secret(path, "an access file", |access: &Access| (access.format, &access.token))
    }

    pub fn write(&self, path: &Path) -> Result<(), AccessError> {
        write_secret(path, self)
    }
}

impl Identity {
    pub const FILE: &str = "identity.json";

    fn generate() -> Result<Identity, AccessError> {
        let mut token = [0; 32];
        getrandom::fill(&mut token).map_err(|error| AccessError::NoKey(error.to_string()))?;
        let certified =
            rcgen::generate_simple_self_signed([SERVER_NAME, "localhost", "127.0.0.1"].map(str::to_owned))
                .map_err(|error| AccessError::NoKey(error.to_string()))?;
        Ok(Identity {
            format: FORMAT,
            token: hex::encode(token),
            certificate: certified.cert.pem(),
            private_key: certified.signing_key.serialize_pem(),
        })
    }

    pub fn read(path: &Path) -> Result<Identity, AccessError> {
        read_secret(path, "an identity file", |identity: &Identity| (identity.format, &identity.token))
    }

    /// The identity kept at `path`, made on first use, so that access files outlive restarts.
    pub fn read_or_generate(path: &Path) -> Result<Identity, AccessError> {
        if path.exists() {
            return Identity::read(path);
        }
        let identity = Identity::generate()?;
        write_secret(path, &identity)?;
        Ok(identity)
    }

    pub fn access(&self, address: String) -> Access {
        Access { format: FORMAT, address, token: self.token.clone(), certificate: self.certificate.clone() }
    }
}

fn read_secret<T: DeserializeOwned>(
    path: &Path,
    kind: &'static str,
    format_and_token: fn(&T) -> (u32, &String),
) -> Result<T, AccessError> {
    let text = fs::read(path).map_err(|source| AccessError::Unreadable { path: path.to_owned(), source })?;
    let malformed = |problem| AccessError::Malformed { path: path.to_owned(), kind, problem };
    let secret = serde_json::from_slice(&text).map_err(|error| malformed(error.to_string()))?;
    match format_and_token(&secret) {
        (FORMAT, token) if !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()) => {
            Ok(secret)
        }
        (FORMAT, _) => Err(malformed("its token is empty or damaged".into())),
        (format, _) => Err(malformed(format!("it has format {format}, and this version reads {FORMAT}"))),
    }
}

/// The file is private from its first byte, and appears whole or not at all.
fn write_secret(path: &Path, secret: &impl Serialize) -> Result<(), AccessError> {
    let unfinished = path.with_extension("partial");
    let write = || -> io::Result<()> {
        let _ = fs::remove_file(&unfinished);
        let mut file = sinodal_platform::create_new(&unfinished, 0o600)?;
        writeln!(file, "{}", serde_json::to_string_pretty(secret)?)?;
        file.sync_all()?;
        fs::rename(&unfinished, path)
    };
    write().map_err(|source| AccessError::Unwritable { path: path.to_owned(), source })
}
