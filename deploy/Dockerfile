# From the root of the repository: docker build -f deploy/Dockerfile -t vanhove .
FROM python:3.12-slim

# rasterio's wheel links to the system's expat.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY tiling /src/tiling
COPY estimators /src/estimators
COPY platform /src/platform
RUN pip install --no-cache-dir "/src[kubernetes,s3]" \
    && rm -rf /src \
    && useradd --create-home --uid 10001 vanhove

# Kubernetes can verify runAsNonRoot only for a numeric user.
USER 10001
WORKDIR /home/vanhove
ENV NUMBA_CACHE_DIR=/tmp/numba OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# No ENTRYPOINT, since the Dask operator passes whole commands as arguments.
CMD ["vanhove", "--help"]
