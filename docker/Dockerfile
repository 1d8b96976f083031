# From the project's root:
#   docker build --file docker/Dockerfile --tag catwave .
#   docker run --rm --volume "$PWD:/data" --env RANKS=2 catwave run case.toml -o out
ARG DOLFINX_TAG=v0.11.0
FROM dolfinx/dolfinx:${DOLFINX_TAG}

# These let PyVista draw with no display. Their versions follow the base image's distribution.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libegl1 libgl1-mesa-dri \
    && rm -rf /var/lib/apt/lists/*

COPY . /opt/catwave
RUN PIP_NO_CACHE_DIR=1 python3 /opt/catwave/scripts/install.py

# Compiled forms and fonts are cached under HOME, and any --user can write here.
ENV HOME=/tmp
WORKDIR /data
ENTRYPOINT ["/opt/catwave/docker/entrypoint"]
CMD ["--help"]
