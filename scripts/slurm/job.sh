#!/usr/bin/env bash
# What the jobs of submit.sh run: job.sh verify|merge PROGRAM SHARDS_FOLDER SHARD_COUNT ARGUMENT...
set -euo pipefail

step=$1 program=$2 parts=$3 count=$4
shift 4

if [[ $step == verify ]]; then
    exec "$program" verify --shard "$SLURM_ARRAY_TASK_ID/$count" --out "$parts/$SLURM_ARRAY_TASK_ID" "$@"
fi

# Named one by one, so that the merge says which shard left nothing.
folders=()
for ((index = 1; index <= count; index++)); do
    folders+=("$parts/$index")
done
exec "$program" merge "${folders[@]}" "$@"
