# Builds a wheel and a binary for each platform, and tests each where it was built. A tag makes a draft release of them.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x86_64, runner: ubuntu-24.04, flags: --zig --compatibility manylinux2014 }
          - { platform: linux-aarch64, runner: ubuntu-24.04-arm, flags: --zig --compatibility manylinux2014 }
          - { platform: macos-arm64, runner: macos-15, flags: "" }
          - { platform: macos-x86_64, runner: macos-15-intel, flags: "" }
          - { platform: windows-x86_64, runner: windows-2025, flags: "" }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build the wheel
        run: |
          rustup toolchain install 1.95 --profile minimal
          rustup default 1.95
          pip install --constraint .ci/requirements.txt maturin ziglang
          maturin build --release --locked --out dist ${{ matrix.flags }}
      - name: Test it
        run: |
          pip install dist/*.whl --requirement python/tests/requirements.txt
          pytest --numprocesses auto
      - name: Run the examples that need no other program
        run: |
          for example in mexico counts dosing ishigami posterior groundwater; do
            sinodal run "examples/$example" --out "answers/$example"
          done
          find answers -type f ! -name summary.json ! -name results.csv -delete
      - name: Pack the binary alone
        run: |
          python -m zipfile --extract dist/*.whl unpacked
          mkdir binary
          cp unpacked/*.data/scripts/* LICENSE-* shared/method/src/design/joe-kuo.txt binary
          chmod +x binary/sinodal*
          tar -czf "dist/sinodal-${{ matrix.platform }}.tar.gz" -C binary .
      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.platform }}
          path: dist
      - uses: actions/upload-artifact@v4
        with:
          name: answers-${{ matrix.platform }}
          path: answers

  same-bytes:
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: answers-*
      - run: for answers in answers-*; do diff --recursive --brief answers-linux-x86_64 "$answers"; done

  draft:
    if: github.ref_type == 'tag'
    needs: same-bytes
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: dist-*
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --draft --repo "$GITHUB_REPOSITORY" ./*
        env:
          GH_TOKEN: ${{ github.token }}
