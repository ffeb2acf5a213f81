# A master and two workers. docs/cluster.md is the manual.
#
#   docker compose -f docker/docker-compose.yml up --build
#   docker compose -f docker/docker-compose.yml run --rm client run-example wordcount

x-data: &data
  type: bind
  source: ${FIRESTEEL_DATA:-./data}
  target: ${FIRESTEEL_DATA:-/data}

x-image: &image
  image: firesteel:local
  pull_policy: never
  working_dir: ${FIRESTEEL_DATA:-/data}
  environment:
    MASTER: spark://master:7077
    FIRESTEEL_SECRET_FILE: /run/firesteel/secret

x-unprivileged: &unprivileged
  <<: *image
  cap_drop: [ALL]
  volumes:
    - *data
    - secret:/run/firesteel:ro

services:
  # Builds the image for all, generates the secret, shares the data folder with the host's user, and exits.
  setup:
    <<: *image
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        BASE_IMAGE: ${FIRESTEEL_BASE_IMAGE:-node:22-bookworm-slim}
    entrypoint: [sh, /opt/firesteel/docker/set-up.sh]
    user: '0:0'
    network_mode: none
    volumes:
      - *data
      - secret:/run/firesteel

  master:
    <<: *unprivileged
    command: [master, --host, 0.0.0.0, --state-dir, /var/lib/firesteel]
    hostname: master
    ports:
      - 127.0.0.1:${FIRESTEEL_MASTER_PORT:-7077}:7077
      - 127.0.0.1:${FIRESTEEL_WEBUI_PORT:-8080}:8080
    volumes:
      - *data
      - secret:/run/firesteel:ro
      - master-state:/var/lib/firesteel
    depends_on:
      setup:
        condition: service_completed_successfully
    healthcheck:
      test: [CMD, node, /opt/firesteel/docker/health.js, master]
      interval: 3s
      timeout: 5s
      retries: 5
      start_period: 30s
    restart: unless-stopped

  worker:
    <<: *unprivileged
    command: [worker, 'spark://master:7077', --host, 0.0.0.0, --port, '7078', --connect-timeout, 60s]
    deploy:
      replicas: 2
      resources:
        limits:
          cpus: '${FIRESTEEL_WORKER_CPUS:-1}'
          memory: ${FIRESTEEL_WORKER_MEMORY:-2g}
    depends_on:
      master:
        condition: service_healthy
    healthcheck:
      test: [CMD, node, /opt/firesteel/docker/health.js, worker, '7078']
      interval: 15s
      timeout: 15s
      retries: 3
      start_period: 30s
    restart: unless-stopped
    # A worker takes up to 30 s to finish what running jobs need of it.
    stop_grace_period: 40s

  # For `docker compose run`. It does not depend on the workers, or each run could undo a `--scale`.
  client:
    <<: *unprivileged
    command: [status]
    profiles: [client]
    depends_on:
      master:
        condition: service_healthy

volumes:
  secret:
  master-state:
