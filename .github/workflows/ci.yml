name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    # The scripts take their cross compilers from Debian 12, and some tests mount file systems.
    container:
      image: rust:1-bookworm
      options: --privileged
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add clippy rustfmt
      - run: .ci/run

  oldest-rust:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - name: Install the version that Cargo.toml names
        run: |
          version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
          rustup toolchain install "$version" --profile minimal
          rustup default "$version"
      - run: ./setup.sh && cargo test --locked

  macos:
    runs-on: macos-15
    steps:
      - uses: actions/checkout@v4
      - run: ./setup.sh && cargo test --locked

  windows:
    runs-on: windows-2025
    defaults:
      run:
        shell: msys2 {0}
    steps:
      - uses: actions/checkout@v4
      - uses: msys2/setup-msys2@v2
        with:
          msystem: MINGW64
          install: diffutils m4 make mingw-w64-x86_64-gcc mingw-w64-x86_64-rust
      - run: cargo test --locked

  archives:
    if: github.ref_type == 'tag'
    needs: [linux, oldest-rust, macos, windows]
    runs-on: ubuntu-24.04
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/release dist
      - name: Check that the tag names this version
        run: test -e "dist/pidigits-${GITHUB_REF_NAME#v}-x86_64-pc-windows-gnu.zip"
      - uses: actions/upload-artifact@v4
        with:
          name: archives
          path: dist

  draft-release:
    needs: archives
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: archives
          path: dist
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes dist/*
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
