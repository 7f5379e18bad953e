# From the repository's root: docker build --file deploy/Dockerfile --tag sinodal .
# To pack a binary that you already have, pulling nothing: deploy/image.sh target/release/sinodal
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --locked --release && deploy/stage.sh target/release/sinodal /image

FROM scratch
COPY --from=build /image/root /
# A new volume takes its owner from the folder that it covers.
COPY --from=build --chown=65532:65532 /image/writable /
USER 65532:65532
WORKDIR /work
EXPOSE 7420
ENTRYPOINT ["/usr/bin/sinodal"]
CMD ["--help"]
