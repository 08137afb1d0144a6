name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      # The real clients and servers are Debian 12's. Some of them listen on ::1.
      image: rust:1.95-bookworm
      options: --init --sysctl net.ipv6.conf.all.disable_ipv6=0
    steps:
      - uses: actions/checkout@v6
        with:
          # The install tests clone this repository.
          fetch-depth: 0
          persist-credentials: false
      - name: Own the checkout, as git and cargo require
        run: chown -R "$(id -u)" .
      - run: rustup component add rustfmt clippy
      - run: .ci/run
