FROM python:3.12-slim

# pyosmium's wheel loads the system's expat.
RUN apt-get update && apt-get install -y --no-install-recommends libexpat1 && rm -rf /var/lib/apt/lists/*
COPY constraints.txt pyproject.toml README.md /source/
COPY dashboard /source/dashboard
COPY migrations /source/migrations
COPY sql /source/sql
COPY uroad_db /source/uroad_db
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source && useradd --create-home uroad

USER uroad
WORKDIR /home/uroad
ENTRYPOINT ["uroad"]
