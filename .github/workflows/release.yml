name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/ci.yml

  dist:
    # The tarball needs a glibc as new as that of the system that builds it.
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: make dist
      - name: Check that the tag names this version
        run: ls "dist/shardhash-${GITHUB_REF_NAME#v}-source.tar.gz"
      - uses: actions/upload-artifact@v6
        with:
          name: dist
          path: dist
          if-no-files-found: error

  wheel:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: "2014"
      - name: Install the wheel, and place keys with it
        env:
          SHARDHASH_DIST: dist
        run: |
          python -m pip install --constraint scripts/requirements.txt pytest
          python -m pytest tests/installs/test_pip.py -k runs_on_each_python
      - uses: actions/upload-artifact@v6
        with:
          name: wheel-${{ matrix.runner }}
          path: dist
          if-no-files-found: error

  publish:
    needs: [test, dist, wheel]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: dist
          merge-multiple: true
      - name: Attach every file to a release
        working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum shardhash-* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes shardhash-* SHA256SUMS
