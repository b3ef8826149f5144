name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  lowest-versions:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install uv
      - run: uv venv
      - run: uv pip install --resolution lowest-direct --editable '.[cluster,examples]'
      # The test tools have no floors, and installing them must not raise the others.
      - run: uv pip freeze --exclude-editable > "$RUNNER_TEMP/lowest.txt"
      - run: uv pip install --constraint "$RUNNER_TEMP/lowest.txt" --editable '.[test]'
      # A typer that is too old for its click lets a missing argument through.
      - run: .venv/bin/ctth run 2>&1 | grep "Missing argument"
      - run: .venv/bin/pytest -n auto --dist worksteal

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python go.py run designs/command.toml --precision 20% --workers 2
      - run: python go.py test --quick
