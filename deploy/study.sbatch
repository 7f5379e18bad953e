#!/usr/bin/env bash
# A whole study inside one allocation, leaving nothing running on the login node:
#   sbatch --ntasks=8 --cpus-per-task=16 --time=4:00:00 study.sbatch STUDY OUT [FLAGS OF sinodal run]
# Requeued or submitted again, it resumes. Every node must see OUT and the binary.
#SBATCH --job-name=sinodal
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
study=${1:?give a study} out=${2:?give a folder for the results}
shift 2
sinodal=${SINODAL:-sinodal}

"$sinodal" run "$study" --out "$out" --threads 0 --listen "${LISTEN:-0.0.0.0:0}" "$@" &
run=$!
while [ ! -f "$out/access.json" ] && kill -0 "$run" 2>/dev/null; do sleep 0.2; done

# If every worker leaves, the run is stopped rather than left to hold the allocation.
(
    srun --kill-on-bad-exit=0 --wait=0 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
        "$sinodal" worker --allow-commands --access "$out/access.json" --idle-exit "${SINODAL_IDLE_EXIT:-10m}" || true
    sleep 60
    kill "$run"
) &
wait "$run"
