# From the repository's root: docker build -f docker/Dockerfile -t exemplar-asr .
# It needs BuildKit, which sets TARGETARCH. Before Docker 23, set DOCKER_BUILDKIT=1.

FROM python:3.11-slim AS build
COPY . /src
RUN python -m venv --without-pip /opt/venv \
 && python -m pip --python /opt/venv/bin/python install --no-cache-dir /src \
 && find /opt/venv -type d -name tests -prune -exec rm -r {} +

# Kernels are compiled for a family of processors, so that the image need not compile them again
# on a machine other than the one that built it. x86-64-v3 needs AVX2.
FROM python:3.11-slim AS base-amd64
ARG CPU=x86-64-v3
ENV NUMBA_CPU_NAME=$CPU

FROM python:3.11-slim AS base-arm64
ENV NUMBA_CPU_NAME=generic

FROM base-$TARGETARCH
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin asr \
 && install -d -o asr /var/cache/exemplar-asr
COPY --from=build /opt/venv /opt/venv
COPY --chmod=755 docker/entrypoint /usr/local/bin/entrypoint
ENV PATH=/opt/venv/bin:$PATH \
    NUMBA_CPU_FEATURES="" \
    NUMBA_CACHE_DIR=/var/cache/exemplar-asr \
    EXEMPLAR_ASR_HOST=0.0.0.0 \
    EXEMPLAR_ASR_PORT=8000
USER 10001
RUN python -c "from exemplar_asr import Recognizer; Recognizer.load().warm_up()"
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD python -c "import http.client, os, sys; \
port = os.environ['EXEMPLAR_ASR_PORT']; \
probe = http.client.HTTPConnection('127.0.0.1', int(port) if port.isdecimal() else 8000); \
probe.request('GET', '/readyz'); sys.exit(probe.getresponse().status != 200)"
ENTRYPOINT ["entrypoint"]
CMD ["serve"]
