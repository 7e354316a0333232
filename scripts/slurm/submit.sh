#!/usr/bin/env bash
# Submits a suite to Slurm as a job array of shards, and a job that merges them.
set -euo pipefail

usage() {
    cat <<'END'
Usage: submit.sh --shards N --out DIR [OPTIONS] PATH... [VERIFY OPTIONS]

Runs `fmureach verify PATH...` as a job array of N shards. When all have ended, however they
ended, a second job merges them into DIR. Its exit status is that of the whole run.

  --shards N       Number of array tasks
  --out DIR        A new folder for the results; shards and logs go into DIR.shards
  --junit FILE     Where the merge writes the JUnit report [default: DIR/junit.xml]
  -j, --jobs N     Cores for each shard [default: 1]
  --sbatch OPTION  Give both jobs this option, as in `--sbatch --time=2:00:00`; repeatable
  --wait           Wait for the merge, print its table, and exit with its status
  -h, --help       Print this message

Everything else, such as --baseline or --fmu, goes to `fmureach verify`. The program is
$FMUREACH, or else fmureach on PATH. Every node must see it, this folder, the scenarios and
DIR under the same paths.

Example:
  submit.sh --shards 8 --jobs 4 --out "runs/$(date +%F)" scenarios --baseline runs/accepted
END
}

fail() {
    echo "error: $*" >&2
    exit 2
}

absolute() {
    if [[ $1 == /* ]]; then echo "$1"; else echo "$PWD/$1"; fi
}

shards='' out='' junit='' cores=1 wait=() sbatch_options=() verify_arguments=()
(($#)) || { usage >&2; exit 2; }
while (($#)); do
    case $1 in
        --shards=* | --out=* | --junit=* | --jobs=* | --sbatch=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;;
        -j?*) set -- -j "${1#-j}" "${@:2}" ;;
        --shards | --out | --junit | --jobs | -j | --sbatch) [[ ${2-} ]] || fail "$1 needs a value" ;;
    esac
    case $1 in
        --shards) shards=$2; shift ;;
        --out) out=$2; shift ;;
        --junit) junit=$2; shift ;;
        --jobs | -j) cores=$2; shift ;;
        --sbatch) sbatch_options+=("$2"); shift ;;
        --wait) wait=(--wait) ;;
        --help | -h) usage; exit ;;
        --shard | --shard=*) fail "each array task sets --shard itself; give --shards N" ;;
        *) verify_arguments+=("$1") ;;
    esac
    shift
done
[[ $shards =~ ^[1-9][0-9]*$ ]] || fail "give --shards a whole number above 0"
[[ $cores =~ ^[1-9][0-9]*$ ]] || fail "give --jobs a whole number above 0"
[[ $out ]] || fail "give --out a folder for the results"
((${#verify_arguments[@]})) || fail "name the scenario files, or folders of them"
[[ $(type -P sbatch) ]] || fail "sbatch is not on PATH; run this where you submit Slurm jobs"
program=$(type -P "${FMUREACH:-fmureach}") || fail "cannot run ${FMUREACH:-fmureach}; set FMUREACH to the program's path"
program=$(absolute "$program")
job=$(dirname "$(realpath "${BASH_SOURCE[0]}")")/job.sh

# Only new folders: if a job never starts, no earlier result is there to pass for its own.
# It also keeps the merge from writing over the baseline.
out=$(realpath --canonicalize-missing -- "$out")
parts=$out.shards
[[ $parts != *\\* ]] || fail "Slurm cannot write logs to a path with a backslash; give another --out"
for folder in "$out" "$parts"; do
    [[ ! -e $folder ]] || fail "$folder exists; remove it, or give each run its own --out"
done
mkdir -p "$(dirname "$parts")" || exit 2
mkdir "$parts" || exit 2
junit=$(absolute "${junit:-$out/junit.xml}")
rm -f "$junit" || exit 2

logs=${parts//%/%%} # Slurm reads % in a log's path as a pattern.
# Before bash 4.4, `set -u` takes an empty array for an unset one. Hence ${name[@]+...}, here and below.
submit=(sbatch --parsable --nodes=1 --ntasks=1 ${sbatch_options[@]+"${sbatch_options[@]}"} --chdir="$PWD")

if ! array=$("${submit[@]}" --job-name=fmureach-verify --array="1-$shards" --cpus-per-task="$cores" \
    --output="$logs/%a.log" "$job" verify "$program" "$parts" "$shards" --jobs "$cores" "${verify_arguments[@]}"); then
    rmdir "$parts"
    fail "Slurm refused the job array"
fi
array=${array%%;*}
echo "Shards: job $array, with logs in $parts"

# `afterany`, since a shard that finds a counterexample or a regression exits with 1.
status=0
merge=$("${submit[@]}" ${wait[@]+"${wait[@]}"} --job-name=fmureach-merge --dependency="afterany:$array" \
    --output="$logs/merge.log" "$job" merge "$program" "$parts" "$shards" --out "$out" --junit "$junit") || status=$?
if [[ ! $merge ]]; then
    scancel "$array" || true
    fail "Slurm refused the merge job, so the shards were cancelled"
fi
echo "Merge: job ${merge%%;*}, with results in $out"

if ((${#wait[@]})); then
    [[ ! -f $parts/merge.log ]] || cat "$parts/merge.log"
    # sbatch's status for a cancelled job is no verdict.
    [[ -f $out/summary.json ]] || fail "nothing was merged; see the logs in $parts"
fi
exit "$status"
