//! Compiles the .proto files into `proto/src/generated`, or into the folder given. It needs no protoc.

use std::error::Error;
use std::path::{Path, PathBuf};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    let proto = Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("the generator has been moved")?;
    let out = std::env::args_os().nth(1).map_or_else(|| proto.join("src/generated"), PathBuf::from);
    let descriptors = protox::compile(["sinodal/v1/runs.proto", "sinodal/v1/work.proto"], [proto])?;
    std::fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    tonic_prost_build::configure().bytes(".").btree_map(".").out_dir(out).compile_fds(descriptors)?;
    Ok(())
}
