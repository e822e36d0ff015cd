# Needs POSTGRES_PASSWORD (letters and digits), in the environment or in a file named .env.
# The API starts only once there is a key: docker compose run --rm migrate gridfront keys create
x-gridfront: &gridfront
  build: .
  init: true
  env_file: [{path: .env, required: false}]  # any further GRIDFRONT_ settings
  environment:
    GRIDFRONT_DATABASE_URL: postgresql://gridfront:${POSTGRES_PASSWORD:?set it to a long random word}@postgres:5432/gridfront
    GRIDFRONT_BROKER_URL: redis://redis:6379/0

x-started: &started
  restart: unless-stopped
  stop_grace_period: 40s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  api:
    <<: [*gridfront, *started]
    command: [gridfront, serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["${GRIDFRONT_PUBLISH:-127.0.0.1:8000}:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.build_opener(web.ProxyHandler({})).open('http://127.0.0.1:8000/readyz', timeout=8)"]
      interval: 10s
      timeout: 10s
      start_period: 20s

  worker:
    <<: [*gridfront, *started]
    command: [gridfront, worker]
    cpu_shares: 64  # when the cores are full, the API and the database come first
    healthcheck:
      test: [CMD, gridfront, worker, --check]
      interval: 30s
      timeout: 20s
      start_period: 20s

  migrate:
    <<: *gridfront
    command: [gridfront, migrate]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: gridfront
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a long random word}
      POSTGRES_DB: gridfront
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the image's first start serves the socket before the database is ready.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, gridfront]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    # It holds only wake-ups, which are sent again if they are lost.
    command: [redis-server, --port, "6379", --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", ping]
      interval: 3s
      retries: 20

volumes:
  database:
