# A three-node NATS cluster, two repricers, a simulated feed and a subscriber.
# The monitor pages are at http://127.0.0.1:8081 and :8082. The default passwords
# suit only a trial on one machine; see docs/operations.md.

x-nats: &nats
  image: ${NATS_IMAGE:-nats:2.15}
  command: ["--config", "/etc/nats/cluster.conf"]
  restart: unless-stopped

x-passwords: &passwords
  REPRICER_PASSWORD: ${SERVICE_PASSWORD:-trial-repricer}
  FEED_PASSWORD: ${FEED_PASSWORD:-trial-feed}
  READER_PASSWORD: ${READER_PASSWORD:-trial-reader}
  DESK_PASSWORD: ${DESK_PASSWORD:-trial-desk}

x-servers: &servers
  REPRICER_NATS: nats://nats1:4222,nats://nats2:4222,nats://nats3:4222

x-program: &program
  build:
    context: .
    args:
      GO_IMAGE: ${GO_IMAGE:-golang:1.26}
      RUNTIME_IMAGE: ${RUNTIME_IMAGE:-scratch}
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

x-repricer: &repricer
  <<: *program
  depends_on: [nats1, nats2, nats3]
  environment:
    <<: *servers
    REPRICER_USER: repricer
    REPRICER_PASSWORD: ${SERVICE_PASSWORD:-trial-repricer}

x-tool: &tool
  <<: *program
  healthcheck:
    disable: true
  depends_on:
    repricer1: {condition: service_healthy}

services:
  nats1:
    <<: *nats
    environment: {<<: *passwords, NODE_NAME: nats1}
    volumes: ["./deploy/nats:/etc/nats:ro", "nats1:/data"]
    ports: ["127.0.0.1:${NATS1_PORT:-4222}:4222"]

  nats2:
    <<: *nats
    environment: {<<: *passwords, NODE_NAME: nats2}
    volumes: ["./deploy/nats:/etc/nats:ro", "nats2:/data"]
    ports: ["127.0.0.1:${NATS2_PORT:-4223}:4222"]

  nats3:
    <<: *nats
    environment: {<<: *passwords, NODE_NAME: nats3}
    volumes: ["./deploy/nats:/etc/nats:ro", "nats3:/data"]
    ports: ["127.0.0.1:${NATS3_PORT:-4224}:4222"]

  repricer1:
    <<: *repricer
    ports: ["127.0.0.1:${HTTP1_PORT:-8081}:8080"]

  repricer2:
    <<: *repricer
    ports: ["127.0.0.1:${HTTP2_PORT:-8082}:8080"]

  feedsim:
    <<: *tool
    entrypoint: [feedsim]
    command: ["--market", "simple", "--rate", "${FEED_RATE:-200}"]
    environment:
      <<: *servers
      REPRICER_USER: desk
      REPRICER_PASSWORD: ${DESK_PASSWORD:-trial-desk}

  subscriber:
    <<: *tool
    command: [watch]
    environment:
      <<: *servers
      REPRICER_USER: reader
      REPRICER_PASSWORD: ${READER_PASSWORD:-trial-reader}

volumes:
  nats1:
  nats2:
  nats3:
