# PostgreSQL for the examples and the tests: postgres://mirrorm:mirrorm@127.0.0.1:5432/mirrorm
services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: mirrorm
      POSTGRES_PASSWORD: mirrorm
      POSTGRES_DB: mirrorm
    ports:
      - "127.0.0.1:5432:5432"
    healthcheck:
      # Over TCP, since the image first runs a temporary server that listens on its socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=mirrorm", "--dbname=mirrorm"]
      interval: 2s
      timeout: 3s
      retries: 30
    volumes:
      - data:/var/lib/postgresql/data

volumes:
  data:
