# A Warpline cluster on one machine. See docs/cluster.md.
#
#   docker compose up --detach --scale worker=3
#   docker compose logs --follow coordinator
#   docker compose run --rm coordinator register my-curves.csv
#
# The first start draws random passwords and keeps them in a volume.

x-service: &service
  user: "65532:65532"
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  interval: 2s
  timeout: 5s
  retries: 30

x-after-setup: &after-setup
  setup: {condition: service_completed_successfully}

x-warpline: &warpline
  <<: *service
  image: ${WARPLINE_IMAGE:-warpline:local}
  entrypoint: [sh, -c, '. /secrets/warpline.env && exec warpline "$$@"', warpline]
  environment:
    WARPLINE_STORE: s3://warpline
    WARPLINE_S3_ENDPOINT: http://s3:7070
    WARPLINE_S3_CREATE_BUCKET: "true"
  depends_on:
    nats: {condition: service_healthy}
    s3: {condition: service_healthy}

services:
  # Mounting the volumes here also gives them to the user that the servers run as.
  setup:
    <<: *service
    image: ${WARPLINE_IMAGE:-warpline:local}
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        GO_IMAGE: ${GO_IMAGE:-golang:1.26-bookworm}
        BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
    entrypoint: [sh, /usr/local/share/warpline/secrets.sh, /secrets]
    network_mode: none
    volumes: ["secrets:/secrets", "queue:/queue", "objects:/objects"]

  nats:
    <<: *service
    image: ${NATS_IMAGE:-nats:2.15.3-alpine}
    entrypoint: [nats-server]
    command: [--config, /secrets/nats.conf, --jetstream, --store_dir, /queue]
    volumes: ["secrets:/secrets:ro", "queue:/queue"]
    ports: ["127.0.0.1:${NATS_PORT:-4222}:4222"]
    depends_on: *after-setup
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]

  s3:
    <<: *service
    image: ${S3_IMAGE:-versity/versitygw:v1.8.0}
    entrypoint: [sh, -c, '. /secrets/s3.env && exec versitygw "$$@"', versitygw]
    command: [--port, ":7070", --health, /health, --keep-alive, --quiet, posix, /objects]
    volumes: ["secrets:/secrets:ro", "objects:/objects"]
    ports: ["127.0.0.1:${S3_PORT:-7070}:7070"]
    depends_on: *after-setup
    restart: unless-stopped
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:7070/health"]

  worker:
    <<: *warpline
    command: [worker, --listen, ":9090"]
    volumes: ["secrets:/secrets:ro"]
    restart: unless-stopped
    stop_grace_period: 30s # more than the worker's --drain
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/healthz"]

  # Runs one command and exits. It sees the files in $INPUT_DIR.
  coordinator:
    <<: *warpline
    command: [forecast, /usr/local/share/warpline/nino12_monthly.csv, --cycles, trough, --holdout, last, --observed, "7"]
    working_dir: /input
    volumes: ["secrets:/secrets:ro"]
    secrets: [{source: input, target: /input}]

# A read-only mount, like a volume's. But here Compose takes any path, whereas it
# takes a volume's source for a name unless it starts with a dot or a slash.
secrets:
  input:
    file: ${INPUT_DIR:-.}

volumes:
  secrets:
  queue:
  objects:
