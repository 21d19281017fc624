# This workflow has never run: it has only been checked against GitHub's schema.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  everything-on-linux:
    runs-on: ubuntu-24.04
    container: python:3.11-bookworm
    steps:
      - uses: actions/checkout@v5
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run

  lowest-versions:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with: { python-version: "3.11" }
      - run: pip install uv
      # In CI a skip is a failure, so leave out what needs the extras nvrtc and benchmark.
      - run: >-
          bash .ci/lowest -n 2 tests --ignore tests/cuda
          --ignore tests/scripts/test_benchmark_proof.py

  wheels:
    runs-on: ubuntu-24.04
    container: python:3.11-bookworm
    steps:
      - uses: actions/checkout@v5
      - run: apt-get update && apt-get install -y qemu-user libc6-arm64-cross wine wine64
      - run: pip install -e ".[wheels]"
      - run: python scripts/build_wheels.py
      - run: WINEPREFIX=/tmp/wine python scripts/emulate_wheels.py
      - uses: actions/upload-artifact@v6
        with: { name: dist, path: dist }

  each-system:
    needs: wheels
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    env:
      PYTHONUTF8: "1" # for the tests, which write files in the default encoding
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with: { python-version: "3.13" }
      - uses: actions/download-artifact@v7
        with: { name: dist, path: dist }
      - name: Install the wheel, and check its kernels against NumPy
        working-directory: dist
        run: |
          pip download --no-index --no-deps --only-binary :all: --find-links . --dest own gpu-mokp
          pip install own/*.whl
          gpu-mokp solve --backend cpu
          gpu-mokp doctor
      - name: Install from the checkout with no compiler, and run the quick tests
        run: |
          CXX=false pip install -e ".[test]"
          gpu-mokp solve --backend cpu
          pytest -n 2
