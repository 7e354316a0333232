# .github/workflows/fmureach.yml: verifies scenarios/ each night in four shards, against the night before.
# A regression fails one night's run, and is then part of the baseline.
name: fmureach
on:
  schedule:
    - cron: "17 2 * * *"
  workflow_dispatch:

permissions:
  contents: read

# One run at a time, so that all its shards restore the same baseline.
concurrency: fmureach

env:
  FMUREACH_GIT: https://example.com/fmureach.git # Replace this, and pin a version with --rev below.

jobs:
  # Built once, since the merge refuses shards from different versions.
  build:
    runs-on: ubuntu-latest
    steps:
      - run: cargo install --locked --git "$FMUREACH_GIT" --root tool fmureach
      - uses: actions/upload-artifact@v4
        with: { name: tool, path: tool/bin/fmureach, overwrite: true }

  verify:
    needs: build
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    env:
      SHARD: ${{ matrix.shard }}
      SHARDS: ${{ strategy.job-total }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: tool, path: tool }
      # The newest entry with this prefix. The first night has none, and a cache can expire.
      - uses: actions/cache/restore@v4
        with: { path: baseline, key: fmureach-baseline, restore-keys: fmureach-baseline- }
      # Fetch tonight's FMUs here, and swap them in with --fmu.
      - name: Verify
        run: |
          chmod +x tool/fmureach
          if [ -f baseline/summary.json ]; then
            set -- --baseline baseline
          else
            echo "::warning title=No baseline::This shard is not compared with an earlier run."
            mkdir -p "shard-$SHARD" && touch "shard-$SHARD/no-baseline"
          fi
          # A shard that wrote its summary has done its job. The merge gives the verdict.
          tool/fmureach verify scenarios --shard "$SHARD/$SHARDS" --out "shard-$SHARD" "$@" ||
            test -f "shard-$SHARD/summary.json"
      - uses: actions/upload-artifact@v4
        with: { name: "shard-${{ matrix.shard }}", path: "shard-${{ matrix.shard }}", overwrite: true }

  merge:
    needs: verify
    if: ${{ !cancelled() }} # Also after a shard has failed, to say which is missing.
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4 # Each artifact into a folder of its name.
      - name: Merge
        run: |
          chmod +x tool/fmureach
          tool/fmureach merge shard-* --out tonight --junit junit.xml
      - name: Show the summary, and make tonight the baseline
        id: keep
        if: ${{ !cancelled() && hashFiles('tonight/summary.json') != '' }}
        run: |
          if ls shard-*/no-baseline > /dev/null 2>&1; then
            note="Nothing was compared, so a regression may have gone unseen. After the first night, check the cache."
            echo "::warning title=No baseline::$note"
            { printf '**No baseline.** %s\n\n' "$note"; cat tonight/summary.md; } > noted.md
            mv noted.md tonight/summary.md
          fi
          cat tonight/summary.md >> "$GITHUB_STEP_SUMMARY"
          cp -r tonight baseline
      - uses: actions/cache/save@v4
        if: ${{ !cancelled() && steps.keep.outcome == 'success' }}
        with: { path: baseline, key: "fmureach-baseline-${{ github.run_id }}-${{ github.run_attempt }}" }
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() && steps.keep.outcome == 'success' }}
        with:
          name: results # Open tonight/index.html.
          overwrite: true
          path: |
            tonight
            junit.xml
