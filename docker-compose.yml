x-container: &container
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-cluster-member: &cluster-member
  <<: *container
  profiles: [cluster]
  # Whoever reaches Dask can run code on it, so no port of these is published.
  networks: [cluster]
  healthcheck:
    disable: true

services:
  mfmusic:
    <<: *container
    ports:
      # Loopback only: Docker opens a port without an address to the whole network.
      - "127.0.0.1:8000:8000"
    environment:
      # Safe only with the port above, and only from Docker Engine 28 on: with an older one, other
      # hosts on the same network segment can reach a port that is published on loopback.
      # With an older engine, or before you widen the port, export MFMUSIC_API_KEY.
      MFMUSIC_ALLOW_UNAUTHENTICATED: "1"
      MFMUSIC_API_KEY: ${MFMUSIC_API_KEY:-}
      MFMUSIC_DASK_SCHEDULER: ${MFMUSIC_DASK_SCHEDULER:-}
      # Keep it some seconds under stop_grace_period.
      MFMUSIC_SHUTDOWN_GRACE_SECONDS: "20"
    networks: [default, cluster]
    volumes:
      - data:/data
    stop_grace_period: 30s

  # MFMUSIC_DASK_SCHEDULER=tcp://scheduler:8786 docker compose --profile cluster up --scale worker=4
  scheduler:
    <<: *cluster-member
    command: [dask, scheduler, --port, "8786", --no-dashboard]

  worker:
    <<: *cluster-member
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-nanny, --no-dashboard]
    depends_on: [scheduler]
    deploy:
      replicas: 2

networks:
  cluster:
    internal: true

volumes:
  data:
