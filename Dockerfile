# The image behind docker-compose.yml. Its entry point is the `stripewatch` command.
# To read vendor files in it too, build with --build-arg EXTRAS=[formats].

FROM python:3.11-slim AS base
ENV PATH=/opt/stripewatch/bin:$PATH NUMBA_CACHE_DIR=/var/cache/stripewatch OMP_NUM_THREADS=1
ENV NUMBA_CPU_FEATURES=""

FROM base AS build
ARG EXTRAS=""
WORKDIR /src
COPY pyproject.toml README.md ./
COPY lswlib lswlib
COPY workers workers
RUN python -m venv /opt/stripewatch && pip install --no-cache-dir ".$EXTRAS"
# Numba compiles again on any CPU but the one it compiled for, so name a family instead. Python sets
# it as it starts, because only BuildKit can choose an ENV by architecture.
RUN case "$(uname -m)" in x86_64) family=x86-64-v3 ;; *) family=generic ;; esac \
    && echo "import os; os.environ.setdefault('NUMBA_CPU_NAME', '$family')" \
        > "$(python -c 'import site; print(site.getsitepackages()[0])')/numba-cpu.pth"
# -I: the installed package, not the copy in this folder.
RUN python -I -m workers.warm_up

FROM base
RUN useradd --uid 10001 --create-home stripewatch
COPY --from=build /opt/stripewatch /opt/stripewatch
# Numba reads a cache only if it may write to it.
COPY --from=build --chown=10001 /var/cache/stripewatch /var/cache/stripewatch
USER 10001
WORKDIR /home/stripewatch
ENTRYPOINT ["stripewatch"]
CMD ["worker"]
