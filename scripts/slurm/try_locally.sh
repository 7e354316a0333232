#!/usr/bin/env bash
# Tests submit.sh and `--launcher` on a private one-node Slurm, which this script starts and stops.
set -euo pipefail

if (($#)); then
    cat <<'END'
Usage: [FMUREACH=PROGRAM] try_locally.sh

Starts a one-node Slurm on loopback, with its own munge key, configuration and state in a
temporary folder, and runs the example suite through submit.sh and one example through srun.
No installed cluster is used.
Needs Debian's slurm-wlm, munge, iproute2, procps and python3.
END
    [[ $1 == -h || $1 == --help ]] && exit
    exit 2
fi

fail() {
    echo "FAIL $*" >&2
    exit 1
}

# require CLAIM COMMAND...
require() {
    "${@:2}" || fail "$1"
    echo "ok   $1"
}

# within SECONDS COMMAND...
within() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.2
    done
}

is_queue_empty() { [[ ! $(squeue --noheader 2>/dev/null) ]]; }
is_node_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
has_ended() { ! kill -0 "$1" 2>/dev/null; }

stop() {
    local status=$? daemon
    trap '' INT TERM HUP
    set +e
    if ((${#daemons[@]} == 3)) && ! has_ended "${daemons[1]}"; then
        scancel --partition=local
        within 20 is_queue_empty
    fi
    # Before bash 4.4, `set -u` takes an empty array for an unset one.
    for daemon in ${daemons[@]+"${daemons[@]}"}; do
        kill "$daemon" 2>/dev/null
        within 10 has_ended "$daemon" || kill -KILL "$daemon"
    done
    wait
    ((status == 0)) || find "$work" -name '*.log' -exec tail --verbose --lines=10 {} + >&2
    rm -rf "$work"
    exit "$status"
}

start_slurm() {
    local controller_port node_port
    read -r controller_port node_port < <(python3 -c '
import socket
both = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(each.getsockname()[1] for each in both))')
    mkdir "$work/state" "$work/spool"
    cat >"$SLURM_CONF" <<END
ClusterName=fmureach
SlurmctldHost=$host($address)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
NodeName=$host NodeAddr=$address CPUs=2
PartitionName=local Nodes=$host Default=YES State=UP
END
    (umask 077 && head --bytes=128 /dev/urandom >"$work/munge.key")
    # Each daemon gets its own session, so that after Ctrl-C it is still there to cancel the jobs.
    # The list is in the order of stopping.
    setsid munged --foreground --key-file="$work/munge.key" --socket="$work/munge.socket" \
        --pid-file="$work/munged.pid" --seed-file="$work/munged.seed" &>"$work/munged.log" &
    daemons=($!)
    within 10 test -S "$work/munge.socket" || fail "munged did not start"
    setsid slurmctld -D &>"$work/slurmctld.log" &
    daemons=($! "${daemons[@]}")
    setsid slurmd -D -N "$host" &>"$work/slurmd.log" &
    daemons=($! "${daemons[@]}")
    require "$(slurmd -V) is up" within 30 is_node_idle
    require "it listens on loopback only" test \
        "$(ss -Hltn "sport = $controller_port or sport = $node_port" | awk '{sub(/:[0-9]+$/, "", $4); print $4}' | xargs)" \
        = "$address $address"
}

# exits_with STATUS COMMAND...
exits_with() {
    local status=0
    "${@:2}" &>"$work/command.log" || status=$?
    ((status == $1))
}

# same_summary FOLDER FOLDER
same_summary() {
    python3 - "$@" <<'END'
import json, pathlib, sys

def timeless(folder):
    summary = json.loads(pathlib.Path(folder, "summary.json").read_text())
    for line in summary["scenarios"]:
        del line["seconds"]
    return summary

sys.exit(timeless(sys.argv[1]) != timeless(sys.argv[2]))
END
}

# same_result FOLDER FOLDER
same_result() {
    cmp <(grep -v '"seconds"' "$1/aeb/result.json") <(grep -v '"seconds"' "$2/aeb/result.json")
}

is_working() { pgrep -f "__worker $TMPDIR" >/dev/null; }

cancel_a_worker() {
    within 60 is_working
    scancel --signal=KILL "$(squeue --noheader --states=running --format=%i | sort -n | head -1)"
}

# holds_every_scenario RESULTS SCENARIOS
holds_every_scenario() {
    python3 - "$@" <<'END'
import json, pathlib, sys

lines = json.loads(pathlib.Path(sys.argv[1], "summary.json").read_text())["scenarios"]
files = {str(file) for file in pathlib.Path(sys.argv[2]).glob("*.toml")}
sys.exit(not files or files != {line["file"] for line in lines if line["verdict"]})
END
}

PATH=$PATH:/usr/sbin
for tool in munged slurmctld slurmd sbatch ss pgrep python3 "${FMUREACH:=fmureach}"; do
    [[ $(type -P "$tool") ]] || fail "cannot run $tool; see --help"
done
FMUREACH=$(realpath "$(type -P "$FMUREACH")")
here=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
root=$(realpath "$here/../..")

# Slurm can bind to one address only by way of the host's name.
host=$(hostname -s)
address=$(python3 -c 'import socket; print(socket.gethostbyname(socket.gethostname()))')
[[ $address == 127.* ]] || fail "Slurm would listen on $address; map $(hostname) to 127.0.0.1 in /etc/hosts"

# Nothing of a real cluster's environment may reach the private one, or lead commands away from it.
unset "${!SLURM_@}" "${!SBATCH_@}" "${!SCANCEL_@}" "${!SQUEUE_@}" "${!SINFO_@}"
daemons=()
work=$(mktemp -d -t fmureach-slurm.XXXXXX)
trap stop EXIT
trap 'exit 130' INT TERM HUP
chmod 711 "$work" # munged insists that anyone can reach its socket.
export FMUREACH SLURM_CONF=$work/slurm.conf TMPDIR=$work
start_slurm

mkdir "$work/night runs"
cd "$work/night runs"
submit=("$here/submit.sh" --wait)

one=("$FMUREACH" verify "$root/scenarios/aeb.toml" --risk 0.001 --jobs 2)
require "one scenario passes here" exits_with 0 "${one[@]}" --out here
require "and through srun" exits_with 0 "${one[@]}" --out launched --launcher 'srun --ntasks=1'
require "with the same result" same_result here launched
require "it passes as steps of one job" exits_with 0 sbatch --wait --ntasks=2 \
    --wrap "$(printf '%q ' "${one[@]}") --out steps --launcher 'srun --ntasks=1 --nodes=1 --exact'"
require "with the same result" same_result here steps
cancel_a_worker &
require "it passes when a worker's job is cancelled" exits_with 0 "${one[@]}" --out cancelled --launcher 'srun --ntasks=1'
require "it says so" grep -q "runs were repeated" "$work/command.log"
require "with the same result" same_result here cancelled
require "no job is left" within 20 is_queue_empty
require "srun's refusal gives exit status 2" exits_with 2 "${one[@]}" --out refused --launcher 'srun --partition=absent'

require "the example suite passes in 3 shards" exits_with 0 "${submit[@]}" --shards 3 --out "first 100%a" "$root/scenarios"
require "the merged summary holds every scenario" holds_every_scenario "first 100%a" "$root/scenarios"
require "a whole run passes" exits_with 0 "$FMUREACH" verify "$root/scenarios" --out whole
require "the two summaries are equal apart from times" same_summary "first 100%a" whole
require "an earlier run's folder is refused" exits_with 2 "${submit[@]}" --shards 3 --out "first 100%a" "$root/scenarios"

mkdir "weak brakes"
ln -s "$root/fmus" fmus
cp "$root/scenarios/thermostat.toml" "weak brakes"
sed 's/\[-0.5, -0.4\]/[-0.2, -0.1]/' "$root/scenarios/aeb.toml" >"weak brakes/aeb.toml"
require "a run with an unsafe shard exits with 1" \
    exits_with 1 "${submit[@]}" --shards 2 --out second "weak brakes" --baseline "first 100%a"
require "it is merged all the same" holds_every_scenario second "weak brakes"
require "it is compared with the baseline" grep -q regression second/summary.md
require "its JUnit report has the failure" grep -q '<failure' second/junit.xml

require "shards that leave nothing give exit status 2" \
    exits_with 2 "${submit[@]}" --shards 2 --out third "weak brakes" --baseline absent
require "and no summary" test ! -e third/summary.json
