# From the root of the repository: docker build -f deploy/Dockerfile -t stile .
# test/system/chart/image.ts follows the WORKDIR, COPY and RUN lines, so keep their paths relative.
ARG BASE=node:24-trixie-slim

FROM ${BASE} AS build
WORKDIR /build
COPY package.json package-lock.json tsconfig.json tsconfig.base.json ./
COPY packages packages
COPY services services
COPY scripts scripts
RUN npm ci --ignore-scripts --no-audit --no-fund
RUN npm run build
# The bundle holds the workspaces, so their links go too.
RUN npm prune --omit=dev --ignore-scripts --no-audit --no-fund && rm -r node_modules/@stile
RUN mkdir bin && ln -s ../dist/stile.js bin/stile

FROM ${BASE}
LABEL org.opencontainers.image.title="Stile" org.opencontainers.image.licenses="Apache-2.0"
WORKDIR /opt/stile
COPY LICENSE package.json ./
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY --from=build /build/bin bin
# A volume that is mounted here takes this mode, so that any user can keep the snapshot in it.
RUN mkdir -m 1777 cache
ENV NODE_ENV=production
ENV PATH=/opt/stile/bin:$PATH
# By number, so that Kubernetes can tell that it is not root. The files belong to root.
USER 1000:1000
EXPOSE 8080 8081 9464
ENTRYPOINT ["stile"]
CMD ["--help"]
