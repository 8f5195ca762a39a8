name: uroad

x-app: &app
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    UROAD_DSN: host=db dbname=uroad user=uroad
    PGPASSWORD: ${UROAD_DB_PASSWORD:?set UROAD_DB_PASSWORD to a password of your own}

services:
  db:
    build:
      context: .
      dockerfile: database.Dockerfile
    environment:
      POSTGRES_DB: uroad
      POSTGRES_USER: uroad
      POSTGRES_PASSWORD: ${UROAD_DB_PASSWORD:?set UROAD_DB_PASSWORD to a password of your own}
    ports:
      - 127.0.0.1:${UROAD_DB_PORT:-5433}:5432
    volumes:
      - data:/var/lib/postgresql/data
    shm_size: 256mb
    healthcheck:
      # Over TCP, since the image's first start runs a temporary server on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=uroad, --dbname=uroad]
      interval: 5s
      retries: 30
    restart: unless-stopped

  init:
    <<: *app
    command: [init]
    depends_on:
      db:
        condition: service_healthy

  app:
    <<: *app
    command: [watch]
    depends_on:
      init:
        condition: service_completed_successfully
    restart: unless-stopped

volumes:
  data:
