FROM python:3.13.7-slim-bookworm

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY client client
COPY service service
RUN python -m pip install --no-cache-dir --constraint constraints.txt ".[dask]"

RUN useradd --uid 10001 --create-home mfmusic && install -d -o mfmusic -g mfmusic /data
USER 10001
WORKDIR /data
ENV MFMUSIC_DATA_DIR=/data
# `docker stop` kills after 10 s, and the service needs a moment after its grace.
ENV MFMUSIC_SHUTDOWN_GRACE_SECONDS=7
# Writable even with a read-only root, where each worker would else leave a folder in /data.
ENV MPLCONFIGDIR=/dev/shm/matplotlib
VOLUME /data

EXPOSE 8000
# http.client ignores the proxy variables that Docker may pass into a container.
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["mfmusic", "serve", "--host", "0.0.0.0", "--port", "8000"]
