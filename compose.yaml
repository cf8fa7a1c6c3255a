# Prosperity for a team. docs/team.md explains it, and .env.example lists what to set.

x-prosperity: &prosperity
  build: .
  init: true
  volumes:
    - home:/data

# A setting that is left empty has its default.
x-settings: &settings
  PROSPERITY_DATABASE_URL: postgresql://prosperity:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/prosperity
  PROSPERITY_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  PROSPERITY_MODELS: ${PROSPERITY_MODELS:-}
  PROSPERITY_OWNER: ${PROSPERITY_OWNER:-}
  PROSPERITY_SAVE_SECONDS: ${PROSPERITY_SAVE_SECONDS:-}
  PROSPERITY_SLICE_SECONDS: ${PROSPERITY_SLICE_SECONDS:-}
  PROSPERITY_LEASE_SECONDS: ${PROSPERITY_LEASE_SECONDS:-}
  PROSPERITY_MAX_ATTEMPTS: ${PROSPERITY_MAX_ATTEMPTS:-}

x-ready: &ready
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  postgres:
    image: postgres:16.11-bookworm
    restart: unless-stopped
    shm_size: 256mb
    # Each slot of a worker holds one connection.
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: prosperity
      POSTGRES_DB: prosperity
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that initialises a new volume listens only on a socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=prosperity]
      interval: 5s
      retries: 24

  redis:
    image: redis:7.4.7-bookworm
    restart: unless-stopped
    # It stores nothing: the database knows what is queued.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
      retries: 12

  migrate:
    <<: *prosperity
    command: [prosperity, db, upgrade]
    environment: *settings
    depends_on:
      postgres:
        condition: service_healthy

  worker:
    <<: *prosperity
    restart: unless-stopped
    stop_grace_period: 20s
    command: [prosperity, worker]
    environment: *settings
    depends_on: *ready
    healthcheck:
      test: [CMD, python, -m, prosperity.worker.health]
      interval: 30s
      timeout: 20s
      start_period: 60s

  dashboard:
    <<: *prosperity
    restart: unless-stopped
    command: [prosperity, dashboard, --address, 0.0.0.0, --port, "8501"]
    environment:
      <<: *settings
      # It refuses to start with no password, no OIDC and no proxy.
      PROSPERITY_DASHBOARD_PASSWORD: ${PROSPERITY_DASHBOARD_PASSWORD:-}
      PROSPERITY_BEHIND_PROXY: ${PROSPERITY_BEHIND_PROXY:-}
      PROSPERITY_PUBLIC_URL: ${PROSPERITY_PUBLIC_URL:-}
      PROSPERITY_OIDC_METADATA_URL: ${PROSPERITY_OIDC_METADATA_URL:-}
      PROSPERITY_OIDC_CLIENT_ID: ${PROSPERITY_OIDC_CLIENT_ID:-}
      PROSPERITY_OIDC_CLIENT_SECRET: ${PROSPERITY_OIDC_CLIENT_SECRET:-}
    ports:
      - ${PUBLISH_AT:-127.0.0.1:8501}:8501
    depends_on: *ready
    healthcheck:
      test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1:8501'); c.request('GET', '/_stcore/health'); assert c.getresponse().status == 200"]
      interval: 30s
      start_period: 60s

volumes:
  database:
  home:
