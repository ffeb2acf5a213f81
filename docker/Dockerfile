# Any Debian or Ubuntu image with Node 20.19 or later and npm will do.
ARG BASE_IMAGE=node:22-bookworm-slim

FROM ${BASE_IMAGE} AS build
# For the matrix kernels. The compiler stays out of the final image.
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /source
COPY package.json package-lock.json ./
# The native parts (esbuild, LZ4) come prebuilt for this platform, and need no install script.
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
# The chmod is for a checkout that only its owner may read.
RUN node scripts/build.js --no-types \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && mkdir /package \
  && mv package.json bin dist docker examples node_modules proto /package \
  && chmod -R a+rX /package \
  && chmod a+x /package/bin/firesteel.js

FROM ${BASE_IMAGE}
# The ids are not unique because Node's own images have a user 1000 already.
RUN apt-get update \
  && apt-get install -y --no-install-recommends acl tini \
  && apt-get clean \
  && rm -rf /var/lib/apt/lists/* \
  && groupadd --non-unique --gid 1000 firesteel \
  && useradd --non-unique --uid 1000 --gid 1000 --create-home firesteel \
  && install -d -o 1000 -g 1000 /data /var/lib/firesteel \
  && ln -s /opt/firesteel/bin/firesteel.js /usr/local/bin/firesteel
COPY --from=build /package /opt/firesteel
USER 1000:1000
WORKDIR /data
EXPOSE 7077 7078 8080
# tini passes signals on and reaps orphans. With -s it also does so when it is not process 1, as under `--init`.
ENTRYPOINT ["tini", "-s", "--", "firesteel"]
CMD ["--help"]
