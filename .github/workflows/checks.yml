name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    # The script installs Debian's packages. Ubuntu's Chromium is a snap.
    container:
      image: node:24-trixie
      options: --init
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          # The release tests take each release from the history.
          fetch-depth: 0
          persist-credentials: false
      - name: Let git read the checkout, which belongs to another user
        run: git config --system --add safe.directory "$GITHUB_WORKSPACE"
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run
