# Settings go in .env beside this file. docs/operating.md has the steps.
name: meterbook

x-app: &app
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  init: true
  env_file: .env
  environment:
    DATABASE_URL: postgres://meterbook:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/meterbook
    REDIS_URL: redis://redis/0
  volumes: ["home:/var/lib/meterbook"]
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  migrate:
    <<: *app
    command: meterbook migrate
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
  web:
    <<: *app
    command: meterbook serve --host 0.0.0.0 --processes 4 --no-background
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/health')"]
  worker:
    <<: *app
    command: celery -A config worker --exclude-queues statements --concurrency 2
  statements:
    <<: *app
    command: celery -A config worker --queues statements --concurrency 2
  beat:
    <<: *app
    command: celery -A config beat
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: meterbook
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: pg_isready -h 127.0.0.1 -U meterbook
      interval: 3s
      retries: 40
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""] # nothing in it needs to last
    healthcheck:
      test: redis-cli ping
      interval: 3s

volumes:
  home:
  database:
