#!/usr/bin/env bash
# Sweeps of an external program on a real Slurm of six nodes, in a private network namespace.
if [ "${1:-}" != inside ]; then
    unshare --net true || { echo "not run: cannot make a network namespace"; exit 77; }
    source .ci/cluster.sh
    install_packages slurmctld slurmd slurm-client munge iproute2
    cd "$ROOT"
    unshare --net bash "$0" inside
    exit
fi
source .ci/cluster.sh

ip link set lo up
# Slurm's daemons resolve no name while 127.0.0.1 is the only address.
ip address add 127.0.0.2/8 dev lo
host=$(hostname -s)
nodes=(broken n1 n2 n3 whole1 whole2)
mkdir state
export SLURM_CONF=$WORK/slurm.conf STOPPED=$WORK/stopped
cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$WORK/munge.socket,cred_expire=10
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
MaxArraySize=3
SlurmdParameters=config_overrides
KillWait=5
MailProg=/bin/true
StateSaveLocation=$WORK/state
SlurmdSpoolDir=$WORK/spool-%n
SlurmctldPidFile=$WORK/slurmctld.pid
SlurmdPidFile=$WORK/slurmd-%n.pid
$(for index in "${!nodes[@]}"; do
    echo "NodeName=${nodes[index]} NodeHostname=$host NodeAddr=127.0.0.1 Port=$((17001 + index)) CPUs=1"
done)
PartitionName=main Nodes=broken,n[1-3] Default=YES PriorityTier=1
PartitionName=urgent Nodes=n[1-3] PriorityTier=2
PartitionName=whole Nodes=whole[1-2]
CONF

queue_is_empty() { [ -z "$(squeue --noheader "$@")" ]; }
nodes_are_idle() { [ "$(sinfo --noheader --format=%T 2>/dev/null | sort -u)" = idle ]; }
fail() { echo "$*"; exit 1; }
clean_up() {
    scancel --user=root
    (wait_until queue_is_empty)
    kill $(jobs -p)
    wait
}
mungekey --create --keyfile=munge.key
munged --foreground --socket="$WORK/munge.socket" --key-file="$WORK/munge.key" --origin=127.0.0.1 \
    --pid-file="$WORK/munged.pid" --seed-file="$WORK/munged.seed" >munged.log 2>&1 &
wait_until test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
for node in "${nodes[@]}"; do
    mkdir "spool-$node"
    slurmd -D -N "$node" >"slurmd-$node.log" 2>&1 &
done

cp "$ROOT/.ci/simulator.py" .
cat >study.toml <<STUDY
[model]
kind = "command"
command = ["$(python3 -c 'import sys; print(sys.executable)')", "-S", "simulator.py"]
files = ["simulator.py"]
outputs = ["y"]
[parameters]
a = { min = 1, max = 8 }
[experiment]
kind = "sweep"
design = "sobol"
samples = 120
STUDY
fewer=(--set experiment.samples=72)
QUICK=1 "$SINODAL" run study.toml --out calm >calm.log 2>&1
QUICK=1 "$SINODAL" run study.toml --out calm-fewer "${fewer[@]}" >calm.log 2>&1
same_answer() { for file in summary.json results.csv; do cmp "$1/$file" "$2/$file"; done; }
wait_until nodes_are_idle

# Either sweep needs more than the minute that its jobs have. They go on side by side.
LISTEN=127.0.0.1:0 sbatch --partition=whole --ntasks=2 --time=1 --output=batch.log \
    "$ROOT/deploy/study.sbatch" study.toml batch --overwrite "${fewer[@]}"

out="it's 100%a out"
status() { "$SINODAL" status --json --access "$out/access.json"; }
start_run() {
    "$SINODAL" run study.toml --out "$out" --listen 127.0.0.1:0 --slurm 4 -- --time=1 >>run.log 2>&1 &
    run=$!
}
start_run
wait_until holds 'run["done"] > 5 and run["set_aside"]'
# A program is between two points for a moment, so one preemption may miss.
until [ -s stopped ]; do
    holds 'run["done"] < 60' || fail "no preemption reached a program"
    sbatch --partition=urgent --nodelist=n2 --wait --output=/dev/null --wrap 'sleep 1'
    [ -s stopped ] || wait_until holds 'any(worker["name"].startswith("n2:") for worker in workers)'
done
wait_until holds 'run["done"] > 35'
kill -9 $run
wait $run 2>/dev/null || true
start_run
wait $run

same_answer calm "$out"
wait_until queue_is_empty --partition=main
grep -q 'worker broken:.* is set aside.*flopy' run.log || fail "the broken node was not named"
grep -q 'pending (' run.log || fail "no reason was given for a pending job"
grep -q 'DUE TO PREEMPTION' "$out"/slurm/*.log || fail "no job was preempted"
grep -q 'too little time is left' "$out"/slurm/*.log || fail "no job came to its wall time"
echo "--slurm: through a preemption, wall times, a broken node and a restart, the bytes are those of a calm run"

# Under `nohup` it would inherit a deafness to the signal, and the check would never end.
env --default-signal=HUP \
    "$SINODAL" run study.toml --out pending --listen 127.0.0.1:0 --slurm 7 -- --hold >pending.log 2>&1 &
run=$!
wait_until grep -q '7 pending (JobHeldUser)' pending.log
kill -HUP $run
wait $run || [ $? -eq 129 ]
wait_until queue_is_empty --partition=main
echo "--slurm: seven jobs went in arrays of at most three, and SIGHUP left none"

"$(dirname "$SINODAL")/python" - <<'PYTHON'
import os
import sinodal

def scaled(factor):
    return lambda a: {"y": factor * a, "in_job": "SLURM_JOB_ID" in os.environ}

cluster = {"slurm": 2, "sbatch": "--time=2 --exclude=broken", "listen": "127.0.0.1:0"}
rows = sinodal.sweep(scaled(3), {"a": (0, 1)}, samples=64, **cluster).results
assert len(rows) == 64 and (rows["y"] == 3 * rows["a"]).all() and rows["in_job"].all(), rows
PYTHON
echo "Python: a closure ran in Slurm's jobs"

wait_until queue_is_empty
same_answer calm-fewer batch
python3 -c '
import json
sittings = [sitting["evaluations"] for sitting in json.load(open("batch/run.json"))["sittings"]]
assert len(sittings) > 1 and sum(sittings) == 72, sittings
'
echo "study.sbatch: it requeued itself and kept its results, and the bytes are those of a calm run"
