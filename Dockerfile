# superglue with all that firmware campaigns and the paper's measurements need, for x86-64 and arm64.
# It needs no privileges, and runs as any user. See docs/platforms.md.
ARG BASE=docker.io/library/node:22-bookworm-slim
FROM ${BASE}

WORKDIR /opt/superglue
COPY . .
RUN sh scripts/setup.sh run arm container \
    && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
    && ln -s /opt/superglue/dist/cli/main.js /usr/local/bin/superglue \
    && rm -rf /var/lib/apt/lists /root/.npm \
    && install -d -m 1777 /data

# `docker run --user` may name a user who has no home folder, and the cache is kept in one.
ENV HOME=/tmp
USER 1000:1000
WORKDIR /data
CMD ["bash"]
