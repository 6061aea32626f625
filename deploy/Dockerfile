# From the checkout's root: docker build -f deploy/Dockerfile -t surveillance .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY deploy/requirements.txt deploy/
RUN python -m venv /opt/surveillance && /opt/surveillance/bin/pip install --no-cache-dir -r deploy/requirements.txt
COPY pyproject.toml README.md ./
COPY migrations migrations
COPY templates templates
COPY surveillance surveillance
RUN /opt/surveillance/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-noto-core fonts-noto-cjk tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin surveillance \
    && install -d -o surveillance -g surveillance /workspace /backups
COPY --from=build /opt/surveillance /opt/surveillance
# The fonts' caches go to HOME, so that the rest of the image can be read-only.
ENV PATH=/opt/surveillance/bin:$PATH SURVEILLANCE_WORKSPACE=/workspace HOME=/tmp OPENBLAS_NUM_THREADS=1
USER 10001:10001
WORKDIR /workspace
VOLUME ["/workspace", "/backups"]
HEALTHCHECK --interval=5m --timeout=2m --start-period=30m CMD ["surveillance", "status", "--alive"]
ENTRYPOINT ["surveillance"]
CMD ["schedule"]
