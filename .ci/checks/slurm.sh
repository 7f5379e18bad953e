#!/usr/bin/env bash
# A study on a real one-node Slurm, in a private network namespace, with one worker job cancelled midway.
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
mkdir state spool
export SLURM_CONF=$WORK/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$WORK/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
KillWait=5
MailProg=/bin/true
StateSaveLocation=$WORK/state
SlurmdSpoolDir=$WORK/spool
SlurmctldPidFile=$WORK/slurmctld.pid
SlurmdPidFile=$WORK/slurmd.pid
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=ALL Default=YES State=UP
CONF

queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
node_is_idle() { [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; }
clean_up() {
    scancel --partition=main
    (wait_until queue_is_empty)
    kill $(jobs -p)
    wait
}
mungekey --create --keyfile=munge.key
munged --foreground --socket="$WORK/munge.socket" --key-file="$WORK/munge.key" --origin=127.0.0.1 \
    --pid-file="$WORK/munged.pid" --seed-file="$WORK/munged.seed" >munged.log 2>&1 &
wait_until test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
run_calmly
wait_until node_is_idle

# The node has room for two of the three jobs, so the third arrives in place of the cancelled one.
out="it's 100%a out"
status() { "$SINODAL" status --json --access "$out/access.json"; }
"$SINODAL" run study.toml --out "$out" --listen 127.0.0.1:0 --slurm 3 -- --time=10 >run.log 2>&1 &
run=$!
wait_until holds 'run["done"] > 0 and sum(worker["tasks_held"] > 0 for worker in workers) == 2'
victim=$(squeue --noheader --states=running --format=%i | sed -n 1p)
scancel "$victim"
wait_until grep -q draining "$out/slurm/worker-$victim.log"
holds 'run["done"] < run["total"]' || { echo "the job was cancelled too late"; exit 1; }
wait $run
same_as_calm "$out"
wait_until queue_is_empty
echo "--slurm: job $victim was cancelled in mid-run, and the bytes are those of a local run"

"$SINODAL" run study.toml --out pending --listen 127.0.0.1:0 --slurm 2 -- --hold >pending.log 2>&1 &
run=$!
wait_until grep -q Submitted pending.log
if queue_is_empty; then echo "the held jobs are not in the queue"; exit 1; fi
kill $run
wait $run || [ $? -eq 143 ]
wait_until queue_is_empty
echo "--slurm: SIGTERM left no pending job"

"$SINODAL" run "$ROOT/examples/mexico" --out calm --overwrite >calm.log 2>&1
LISTEN=127.0.0.1:0 sbatch --ntasks=2 --output=batch.log \
    "$ROOT/deploy/study.sbatch" "$ROOT/examples/mexico" batch
wait_until queue_is_empty
same_as_calm batch
echo "study.sbatch: the bytes are those of a local run"
