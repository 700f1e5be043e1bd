version: "2"
run:
  build-tags: [cluster, browser, release]
  allow-serial-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
    # The import rule: cmd -> coordinator, worker -> pipeline -> codec -> fda.
    depguard:
      rules:
        fda:
          files: ["${base-path}/fda/**", "!$test"]
          deny:
            - {pkg: github.com/warpline/warpline/codec, desc: imports point one way}
            - {pkg: github.com/warpline/warpline/pipeline, desc: imports point one way}
            - {pkg: github.com/warpline/warpline/coordinator, desc: imports point one way}
            - {pkg: github.com/warpline/warpline/worker, desc: imports point one way}
            - {pkg: os$, desc: the core knows nothing of files or queues or flags}
            - {pkg: flag, desc: the core knows nothing of files or queues or flags}
            - {pkg: github.com/nats-io, desc: the core knows nothing of files or queues or flags}
            - {pkg: github.com/apache/arrow, desc: the core knows nothing of files or queues or flags}
        codec:
          files: ["${base-path}/codec/**", "!$test"]
          deny:
            - {pkg: github.com/warpline/warpline/pipeline, desc: imports point one way}
            - {pkg: github.com/warpline/warpline/coordinator, desc: imports point one way}
            - {pkg: github.com/warpline/warpline/worker, desc: imports point one way}
        pipeline:
          files: ["${base-path}/pipeline/**", "!$test"]
          deny:
            - {pkg: github.com/warpline/warpline/coordinator, desc: imports point one way}
            - {pkg: github.com/warpline/warpline/worker, desc: imports point one way}
        coordinator:
          files: ["${base-path}/coordinator/**", "!$test"]
          deny:
            - {pkg: github.com/warpline/warpline/worker, desc: imports point one way}
            - {pkg: github.com/warpline/warpline/pipeline/jobs, desc: the coordinator and the worker know no job by name}
        worker:
          files: ["${base-path}/worker/**", "!$test"]
          deny:
            - {pkg: github.com/warpline/warpline/coordinator, desc: imports point one way}
            - {pkg: github.com/warpline/warpline/pipeline/jobs, desc: the coordinator and the worker know no job by name}
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
