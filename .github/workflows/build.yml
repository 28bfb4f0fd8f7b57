name: Tests and wheels

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    # The real recordings are not in the repository, so the tests that need them are skipped here.
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    env:
      CI: "false"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: sudo apt-get update && sudo apt-get install --yes --no-install-recommends dosfstools nginx rtklib
      - run: make lint demo test test-slow

  wheels:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-24.04, archs: x86_64 }
          - { name: raspberry-pi, runner: ubuntu-24.04-arm, archs: aarch64 armv7l }
          - { name: macos, runner: macos-15, archs: arm64 x86_64 }
          - { name: windows, runner: windows-2025, archs: AMD64 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install "cibuildwheel>=4,<5"
      - run: python -m cibuildwheel --output-dir wheels --archs "${{ matrix.archs }}"
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.name }}
          path: wheels/*.whl
          if-no-files-found: error
