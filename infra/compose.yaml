# A Dask cluster, and the nightly job on it. OUT must exist and be writable by BRAKELINE_USER.
#   export BRAKELINE_DATA=/srv/brakeline/data BRAKELINE_OUT=/srv/brakeline/out BRAKELINE_USER=$(id -u):$(id -g)
#   docker compose -f infra/compose.yaml up --detach --build
#   docker compose -f infra/compose.yaml run --rm nightly
name: brakeline

x-brakeline: &brakeline
  image: brakeline
  pull_policy: never
  user: ${BRAKELINE_USER:-1000:1000}
  init: true
  networks: [cluster]

# The job and the workers must see both folders at the same paths.
x-folders: &folders
  - ${BRAKELINE_DATA:?set it to the data folder}:/data:ro
  - ${BRAKELINE_OUT:?set it to the output folder}:/out

services:
  scheduler:
    <<: *brakeline
    build:
      context: ..
      dockerfile: infra/Dockerfile
    entrypoint: [dask, scheduler]
    command: [--host, scheduler, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('scheduler', 8786), 2)"]
      interval: 10s

  worker:
    <<: *brakeline
    entrypoint: [dask, worker]
    # One task at a time: a task measures on several threads of its own.
    command: ["tcp://scheduler:8786", --nthreads, "1", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    volumes: *folders
    restart: unless-stopped
    depends_on:
      scheduler: {condition: service_healthy}
    deploy:
      replicas: ${BRAKELINE_WORKERS:-2}

  nightly:
    <<: *brakeline
    command: [run, /data, --out, /out, --report, --runner, dask, --dask-scheduler, "tcp://scheduler:8786"]
    volumes: *folders
    depends_on: [worker]
    profiles: [job]

# Whoever reaches a Dask scheduler can run code on its workers, so no port is published.
networks:
  cluster:
    internal: true
