FROM python:3.11.14-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/prosperity \
    && /opt/prosperity/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11.14-slim-bookworm
COPY --from=build /opt/prosperity /opt/prosperity
RUN useradd --uid 10001 --create-home prosperity \
    && install --directory --owner prosperity /data
# The kernel is compiled for the CPU that it runs on, so at the first start and not in the image.
ENV PATH=/opt/prosperity/bin:$PATH \
    PROSPERITY_HOME=/data \
    NUMBA_CACHE_DIR=/data/compiled
USER prosperity
WORKDIR /data
CMD ["prosperity", "--help"]
