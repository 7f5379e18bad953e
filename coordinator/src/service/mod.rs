//! The gRPC services. Protobuf requests are checked here, and stop here.

mod arrival;
mod fetch;
mod programs;
mod runs;
mod submission;
mod token;
mod work;

use std::pin::Pin;
use std::sync::Arc;

use runs::RunsService;
use sinodal_proto::v1::runs_server::RunsServer;
use sinodal_proto::v1::work_server::WorkServer;
pub(crate) use token::behind_token;
use tokio_stream::Stream;
use tonic::Status;
use tonic::service::Routes;
use work::WorkService;

use crate::hub::Hub;
use crate::registry::Registry;

type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

pub(crate) fn routes(hub: &Arc<Hub>, registry: Option<Arc<Registry>>) -> Routes {
    Routes::new(RunsServer::new(RunsService::new(hub.clone(), registry)))
        .add_service(WorkServer::new(WorkService(hub.clone())))
}

/// Health and reflection, for tools that know gRPC and not Sinodal.
pub(crate) async fn with_standard_services(routes: Routes) -> Routes {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<RunsServer<RunsService>>().await;
    reporter.set_serving::<WorkServer<WorkService>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(sinodal_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let compiled = "the descriptors were compiled with the build";
    routes
        .add_service(health)
        .add_service(reflection().build_v1().expect(compiled))
        .add_service(reflection().build_v1alpha().expect(compiled))
}
