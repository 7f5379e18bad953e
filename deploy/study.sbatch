#!/usr/bin/env bash
# A whole study inside one allocation, leaving nothing running on the login node:
#   sbatch --ntasks=8 --cpus-per-task=16 --time=4:00:00 study.sbatch STUDY OUT [FLAGS OF sinodal run]
# It requeues itself until the study is done, and each time resumes. Every node must see OUT and the binary.
#SBATCH --job-name=sinodal
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
study=${1:?give a study} out=${2:?give a folder for the results}
shift 2
sinodal=${SINODAL:-sinodal}
OUT_OF_TIME=3

flags=() limit=(--time-limit slurm)
for flag; do
    case $flag in
        # These are for the first time only. Later they would discard what the job has done since.
        --overwrite | --retry-failed) [ "${SLURM_RESTART_COUNT:-0}" -eq 0 ] || continue ;;
        # The user wants it to stop then.
        --time-limit*) limit=() ;;
    esac
    flags+=("$flag")
done

"$sinodal" run "$study" --out "$out" --threads 0 --listen "${LISTEN:-0.0.0.0:0}" "${limit[@]}" "${flags[@]}" &
run=$!
while [ ! -f "$out/access.json" ] && kill -0 "$run" 2>/dev/null; do sleep 0.2; done

# Workers leave when too little time is left for an evaluation. Once all have, SIGUSR1 tells the run that its time is up.
(
    srun --kill-on-bad-exit=0 --wait=0 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
        "$sinodal" worker --allow-commands --exit-if-set-aside --access "$out/access.json" || true
    sleep 2
    kill -USR1 "$run" 2>/dev/null
) &

status=0
wait "$run" || status=$?
# Not after a time in which no result came, or it would go round for ever.
if [ $status -eq $OUT_OF_TIME ] && [ ${#limit[@]} -gt 0 ]; then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
