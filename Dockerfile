FROM node:24-slim AS build
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . ./
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-slim
# tini passes signals on, and reaps the processes that command handlers leave behind.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 2048 --user-group --home-dir /tmp ajc
COPY --from=build /src/node_modules /opt/ajc/node_modules
COPY --from=build /src/package.json /src/ajc.schema.json /opt/ajc/
COPY --from=build /src/bin /opt/ajc/bin
COPY --from=build /src/dist /opt/ajc/dist
COPY deploy/entrypoint.sh /opt/ajc/
# The second link lets a module of handlers import 'ajc' wherever it is mounted.
RUN mkdir -p /usr/local/bin /node_modules \
    && ln -s /opt/ajc/bin/ajc.js /usr/local/bin/ajc \
    && ln -s /opt/ajc /node_modules/ajc
ENV NODE_ENV=production
# With these, V8 collects a scheduler's garbage sooner. They set no limit.
ENV AJC_SCHEDULER_NODE_FLAGS="--heap-growing-percent=20 --max-semi-space-size=16"
USER 2048:2048
EXPOSE 8080
ENTRYPOINT ["tini", "--", "bash", "/opt/ajc/entrypoint.sh"]
CMD ["--help"]
