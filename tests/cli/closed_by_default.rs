//! Nobody without the access file can submit, read or work; with it, standard tools can look in.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use prost::Message;
use rustls::pki_types::{CertificateDer, pem::PemObject};
use sinodal_proto::{Access, DESCRIPTORS, SERVER_NAME, Target};
use tonic::{Code, Request, Status};
use tonic_reflection::pb::v1 as reflection;

use crate::support::{Cluster, Sandbox};

fn access(sandbox: &Sandbox) -> Access {
    Access::read(&sandbox.path("state/access.json")).unwrap()
}

/// The whole HTTP/1.1 response.
fn get(access: &Access, path: &str, authorization: Option<String>) -> String {
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_slice(access.certificate.as_bytes()).unwrap()).unwrap();
    #[allow(deprecated, reason = "the provider that the coordinator uses")]
    let config =
        rustls::ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let config = config
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let session = rustls::ClientConnection::new(Arc::new(config), SERVER_NAME.try_into().unwrap()).unwrap();
    let mut stream = rustls::StreamOwned::new(session, TcpStream::connect(&access.address).unwrap());
    let header = authorization.map(|value| format!("Authorization: {value}\r\n")).unwrap_or_default();
    write!(stream, "GET {path} HTTP/1.1\r\nHost: sinodal\r\nConnection: close\r\n{header}\r\n").unwrap();
    let mut response = Vec::new();
    let _ = stream.read_to_end(&mut response);
    String::from_utf8(response).unwrap()
}

fn basic(password: &str) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(format!("anybody:{password}")))
}

fn wrong_credentials(token: &str) -> Vec<Option<String>> {
    let near_misses = [String::new(), token[1..].to_owned(), format!("{token}0"), "0".repeat(token.len())];
    let offered = near_misses.iter().flat_map(|miss| [format!("Bearer {miss}"), basic(miss)]);
    offered.chain([token.to_owned()]).map(Some).chain([None]).collect()
}

fn authorized<T>(message: T, authorization: Option<&String>) -> Request<T> {
    let mut request = Request::new(message);
    if let Some(value) = authorization {
        request.metadata_mut().insert("authorization", value.parse().unwrap());
    }
    request
}

/// Every method in the .proto files, so that a new one is tested without being listed.
fn every_route() -> Vec<String> {
    let mut routes = vec![
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo".to_owned(),
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo".to_owned(),
    ];
    for descriptors in [DESCRIPTORS, tonic_health::pb::FILE_DESCRIPTOR_SET] {
        for file in prost_types::FileDescriptorSet::decode(descriptors).unwrap().file {
            for service in &file.service {
                routes.extend(
                    service
                        .method
                        .iter()
                        .map(|method| format!("/{}.{}/{}", file.package(), service.name(), method.name())),
                );
            }
        }
    }
    routes
}

#[tokio::test]
async fn every_rpc_refuses_a_missing_or_wrong_token() {
    let sandbox = Sandbox::new();
    let _cluster = Cluster::start(&sandbox, "state", 0, "");
    let token = access(&sandbox).token;
    let channel = Target::AccessFile(sandbox.path("state/access.json")).connect().await.unwrap().channel();
    let call = async |route: &str, authorization: Option<String>| -> Result<(), Status> {
        let mut client = tonic::client::Grpc::new(channel.clone());
        client.ready().await.unwrap();
        let request = authorized(tokio_stream::once(()), authorization.as_ref());
        client
            .streaming(request, route.parse().unwrap(), tonic_prost::ProstCodec::<(), ()>::default())
            .await
            .map(drop)
    };
    let routes = every_route();
    assert!(routes.contains(&"/sinodal.v1.Work/Join".to_owned()) && routes.len() >= 12);
    for route in routes {
        for wrong in wrong_credentials(&token).into_iter().chain([Some(basic(&token))]) {
            assert_eq!(
                call(&route, wrong.clone()).await.unwrap_err().code(),
                Code::Unauthenticated,
                "{route} {wrong:?}"
            );
        }
        let admitted = call(&route, Some(format!("Bearer {token}"))).await.err().map(|status| status.code());
        assert!(!matches!(admitted, Some(Code::Unauthenticated | Code::Unimplemented)), "{route}");
    }
}

#[test]
fn every_page_refuses_a_missing_or_wrong_token() {
    let sandbox = Sandbox::new();
    let _cluster = Cluster::start(&sandbox, "state", 0, "");
    let access = access(&sandbox);
    for path in ["/", "/metrics", "/anything-else"] {
        for wrong in wrong_credentials(&access.token) {
            assert!(get(&access, path, wrong.clone()).starts_with("HTTP/1.1 401"), "{path} {wrong:?}");
        }
    }
    let mut plain = TcpStream::connect(&access.address).unwrap();
    plain
        .write_all(format!("GET / HTTP/1.1\r\nAuthorization: Bearer {}\r\n\r\n", access.token).as_bytes())
        .unwrap();
    let mut response = Vec::new();
    let _ = plain.read_to_end(&mut response);
    assert!(!response.starts_with(b"HTTP"));
    assert!(access.address.starts_with("127.0.0.1:"));
}

#[test]
fn commands_with_a_wrong_token_or_certificate_exit_2() {
    let sandbox = Sandbox::with_example("mexico");
    sandbox.sinodal("access create --out other").exits(0);
    let cluster = Cluster::start(&sandbox, "state", 0, "");
    for (key, cause) in [("token", "token is missing or wrong"), ("certificate", "is not the one")] {
        let mut forged = sandbox.json("state/access.json");
        forged[key] = sandbox.json("other/access.json")[key].clone();
        sandbox.write("forged.json", forged.to_string());
        for command in [
            "worker",
            "status",
            "submit study.toml --wait",
            "cancel 0123456789ab",
            "fetch 0123456789ab --out out",
        ] {
            sandbox.sinodal(&format!("{command} --access forged.json")).exits(2).says(cause);
        }
    }
    assert_eq!(cluster.status()["runs"], serde_json::json!([]));
}

#[test]
fn the_page_and_the_metrics_show_runs_and_workers() {
    let sandbox = Sandbox::with_example("mexico");
    let cluster = Cluster::start(&sandbox, "state", 2, "");
    cluster.client("submit study.toml --wait --out out --set title=<script>alert(1)</script>").exits(0);
    let access = access(&sandbox);

    let page = get(&access, "/", Some(basic(&access.token)));
    for text in ["HTTP/1.1 200", "&lt;script&gt;alert(1)", "16 of 16 starts", "0.0912805", "2 connected"] {
        assert!(page.contains(text), "{text} is not in {page}");
    }
    assert!(!page.contains("<script"));

    let metrics = get(&access, "/metrics", Some(format!("Bearer {}", access.token)));
    let evaluations =
        format!("sinodal_evaluations_total {}", sandbox.json("out/run.json")["sittings"][0]["evaluations"]);
    for line in
        ["sinodal_workers 2", "sinodal_runs{state=\"done\"} 1", "sinodal_retries_total 0", &evaluations]
    {
        assert!(metrics.lines().any(|found| found == line), "{line} is not in {metrics}");
    }
}

#[tokio::test]
async fn health_and_reflection_answer() {
    let sandbox = Sandbox::new();
    let _cluster = Cluster::start(&sandbox, "state", 0, "");
    let bearer = format!("Bearer {}", access(&sandbox).token);
    let channel = Target::AccessFile(sandbox.path("state/access.json")).connect().await.unwrap().channel();

    let mut health = tonic_health::pb::health_client::HealthClient::new(channel.clone());
    for service in ["", "sinodal.v1.Runs"] {
        let request = tonic_health::pb::HealthCheckRequest { service: service.into() };
        let status = health.check(authorized(request, Some(&bearer))).await.unwrap().into_inner().status();
        assert_eq!(status, tonic_health::pb::health_check_response::ServingStatus::Serving);
    }

    let list = reflection::server_reflection_request::MessageRequest::ListServices(String::new());
    let request = reflection::ServerReflectionRequest { host: String::new(), message_request: Some(list) };
    let mut client = reflection::server_reflection_client::ServerReflectionClient::new(channel);
    let replies = client.server_reflection_info(authorized(tokio_stream::once(request), Some(&bearer))).await;
    let listing = format!("{:?}", replies.unwrap().into_inner().message().await.unwrap());
    assert!(listing.contains("sinodal.v1.Runs") && listing.contains("sinodal.v1.Work"), "{listing}");
}

#[test]
fn logs_are_json_on_request() {
    let sandbox = Sandbox::with_example("mexico");
    let good =
        sandbox.sinodal("run study.toml --out out --log info --log-format json").exits(0).says("run done");
    let bad = sandbox.sinodal("run study.toml --set seed=x --log-format json").exits(2).says("seed");
    for line in good.stderr.lines().chain(bad.stderr.lines()) {
        let event: serde_json::Value = serde_json::from_str(line).unwrap();
        assert!(
            event["message"].is_string() && event["level"].is_string() && event["timestamp"].is_string(),
            "{line}"
        );
    }
}
