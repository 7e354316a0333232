# .github/workflows/release.yml: builds a wheel and a binary for each platform, and tries each where it was built.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-latest, target: x86_64-unknown-linux-gnu }
          - { runner: windows-latest, target: x86_64-pc-windows-msvc }
          - { runner: macos-latest, target: aarch64-apple-darwin }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.12" }
      # On Linux it builds against an old glibc. A static musl program could not load FMUs.
      - uses: PyO3/maturin-action@v1
        with: { target: "${{ matrix.target }}", manylinux: "2_28", args: --release --out dist }
      - name: Take the binary out of the wheel
        run: |
          python -m zipfile --extract dist/*.whl unpacked
          mkdir binary && cp unpacked/*.data/scripts/* LICENSE-* binary && chmod +x binary/fmureach*
          tar -czf "dist/fmureach-${{ matrix.target }}.tar.gz" -C binary .
      - name: Try the wheel
        run: |
          python -m pip install dist/*.whl pytest
          mkdir trial && cd trial
          python -m fmureach example aeb
          python -m pytest --fmureach aeb.toml
      - uses: actions/upload-artifact@v4
        with: { name: "${{ matrix.target }}", path: dist }
