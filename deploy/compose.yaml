# A coordinator and three workers on a network with no way out. See docs/cluster.md.
x-common: &common
  image: ${SINODAL_IMAGE:-sinodal}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Docker would add noexec, and then no study could run its own program.
  tmpfs: ["/tmp:exec"]
  networks: [cluster]
  secrets: [access.json]
  environment:
    SINODAL_ACCESS: /run/secrets/access.json

services:
  coordinator:
    <<: *common
    command:
      - coordinator
      - --state=/state
      - --listen=0.0.0.0:7420
      - --advertise=coordinator:7420
      - --identity=/run/secrets/identity.json
      - --lease=${SINODAL_LEASE:-20s}
    secrets: [access.json, identity.json]
    volumes: ["state:/state"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, /usr/bin/sinodal, health]
      interval: 30s

  worker:
    <<: *common
    command: [worker, "--threads=${WORKER_THREADS:-1}"]
    deploy:
      replicas: 3
    restart: on-failure
    # Time to finish the tasks in hand.
    stop_grace_period: 2m

  client:
    <<: *common
    profiles: [client]
    command: [status]

networks:
  cluster:
    internal: true

volumes:
  state:

secrets:
  access.json:
    file: ./secret/access.json
  identity.json:
    file: ./secret/identity.json
