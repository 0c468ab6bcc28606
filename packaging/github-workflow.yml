# Builds the app on all three systems. To switch it on, copy it to .github/workflows/.
name: build
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build as root, so that missing Qt libraries are installed
        if: runner.os == 'Linux'
        run: sudo "$(which python)" packaging/bootstrap.py build
      - name: Build
        if: runner.os != 'Linux'
        run: python packaging/bootstrap.py build
      - uses: actions/upload-artifact@v4
        with:
          name: fracgui-${{ matrix.os }}
          path: dist/fracgui-*.*
