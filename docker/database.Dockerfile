# The official image is published for arm64 as well as amd64, which the PostGIS and pgRouting images are not.
FROM postgres:17-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        postgresql-17-postgis-3 postgresql-17-postgis-3-scripts postgresql-17-pgrouting \
    && rm -rf /var/lib/apt/lists/*
