# .gitlab-ci.yml: verifies scenarios/ in four shards, against the night before. Give it a nightly pipeline schedule.
# A regression fails one night's run, and is then part of the baseline.
workflow:
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule" || $CI_PIPELINE_SOURCE == "web"

stages: [build, verify, merge]

default:
  image: rust:1

variables:
  FMUREACH_GIT: https://example.com/fmureach.git # Replace this, and pin a version with --rev below.

# Built once, since the merge refuses shards from different versions.
build:
  stage: build
  script:
    - cargo install --locked --git "$FMUREACH_GIT" --root tool fmureach
  artifacts:
    paths: [tool/bin/fmureach]

verify:
  stage: verify
  parallel: 4
  # The first night has no baseline. Several runners need a distributed cache to see the same one.
  cache: { key: fmureach-baseline, paths: [baseline], policy: pull }
  script:
    # Fetch tonight's FMUs here, and swap them in with --fmu.
    - |
      if [ -f baseline/summary.json ]; then
        set -- --baseline baseline
      else
        echo "WARNING: No baseline. This shard is not compared with an earlier run."
        mkdir -p "shards/$CI_NODE_INDEX" && touch "shards/$CI_NODE_INDEX/no-baseline"
      fi
    # A shard that wrote its summary has done its job. The merge gives the verdict.
    - >
      tool/bin/fmureach verify scenarios --shard "$CI_NODE_INDEX/$CI_NODE_TOTAL" --out "shards/$CI_NODE_INDEX" "$@" ||
      test -f "shards/$CI_NODE_INDEX/summary.json"
  artifacts:
    paths: [shards]
    expire_in: 2 days

merge:
  stage: merge
  when: always # Also after a shard has failed, to say which is missing.
  cache: { key: fmureach-baseline, paths: [baseline], when: always }
  script:
    - tool/bin/fmureach merge shards/* --out tonight --junit junit.xml
  after_script:
    - |
      if [ -f tonight/summary.json ] && ls shards/*/no-baseline > /dev/null 2>&1; then
        note="Nothing was compared, so a regression may have gone unseen. After the first night, check the cache."
        { printf '**No baseline.** %s\n\n' "$note"; cat tonight/summary.md; } > noted.md
        mv noted.md tonight/summary.md
      fi
    # A refused merge writes no summary, and the old baseline stays.
    - if [ -f tonight/summary.json ]; then cat tonight/summary.md && rm -rf baseline && cp -r tonight baseline; fi
  artifacts:
    when: always
    paths: [tonight] # Open index.html; summary.md suits a merge request.
    reports:
      junit: junit.xml

# Turns the pipeline's mark into "passed with warnings" on a night without a baseline.
has-baseline:
  stage: merge
  when: always
  allow_failure: true
  script:
    - if ls shards/*/no-baseline 2> /dev/null; then echo "No baseline, so nothing was compared."; exit 1; fi
