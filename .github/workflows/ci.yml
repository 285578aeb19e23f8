name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # .ci/run installs Chromium with Debian's apt-get, as root.
    container: python:3.12-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      # GitHub sets CI, under which a test without its published data fails instead of being skipped.
      - run: env -u CI .ci/run

  # Apart from .ci/run, which it would take past 15 minutes.
  lowest:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: env -u CI make test-lowest
