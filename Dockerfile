# The base images are arguments, for registries that mirror them under other names.
ARG GO_IMAGE=golang:1.26
ARG RUNTIME_IMAGE=scratch

FROM ${GO_IMAGE} AS build
# This creates the empty folders that the runtime image has no tool to make.
WORKDIR /empty/data
WORKDIR /src
COPY go.mod go.sum ./
RUN ["go", "mod", "download"]
COPY . .
ENV CGO_ENABLED=0
RUN ["go", "build", "-trimpath", "-ldflags=-s -w", "-o", "/out/", "./cmd/repricer", "./cmd/feedsim"]

FROM ${RUNTIME_IMAGE}
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/ /usr/local/bin/
COPY --from=build --chown=65532:65532 /empty/ /var/lib/repricer/
USER 65532:65532
WORKDIR /var/lib/repricer
ENV PATH=/usr/local/bin:/usr/bin:/bin REPRICER_DATA=/var/lib/repricer/data REPRICER_HTTP=0.0.0.0:8080
EXPOSE 4222 8080
HEALTHCHECK --interval=5s --timeout=3s --start-period=60s CMD ["repricer", "ready"]
ENTRYPOINT ["repricer"]
CMD ["serve"]
