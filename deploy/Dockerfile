# From the root of the checkout:  docker build -f deploy/Dockerfile -t warpline:local .
ARG GO_IMAGE=golang:1.26-bookworm
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /warpline ./cmd/warpline

# The binary needs glibc's loader, through which it opens libnetcdf. wget serves
# the health check.
FROM ${BASE_IMAGE}
RUN apt-get update \
 && apt-get install --yes --no-install-recommends ca-certificates libnetcdf19 wget \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /warpline /usr/local/bin/warpline
COPY deploy/secrets.sh examples/nino12_monthly.csv /usr/local/share/warpline/
# A new volume takes the owner of the folder that it is first mounted on.
RUN chmod -R a+rX /usr/local/share/warpline \
 && mkdir /work /secrets /queue /objects \
 && chown 65532:65532 /work /secrets /queue /objects
USER 65532:65532
WORKDIR /work
ENTRYPOINT ["warpline"]
