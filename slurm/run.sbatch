#!/bin/bash
# One large run, which queues itself again when its time runs out, for as long as it gets further.
#   sbatch --ntasks 64 run.sbatch pit.toml results/pit [more options of pitsim run]
#SBATCH --job-name=pitsim-run
#SBATCH --ntasks=16
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

# Load the site's modules and activate pitsim's environment here, or before calling sbatch.

out=$2
restarts=${SLURM_RESTART_COUNT:-0}
most_restarts=${PITSIM_MAX_RESTARTS:-20}

# The last rows that the run has saved.
reached() {
    tail -q -n 1 "$out/steps.csv" "$out/history.csv" 2>/dev/null
}

give_up() {
    echo "Not queued again: $1" >&2
    exit 1
}

# SIGTERM makes pitsim write a checkpoint and stop. scancel spares this script.
trap 'out_of_time=yes; scancel --signal=TERM "$SLURM_JOB_ID"; echo "Time is nearly up."' USR1

before=$(reached)
# pmi2 suits MPICH, and so the wheel; Open MPI wants pmix. A trap fires only during "wait".
srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit pitsim run "$1" --out "$out" --resume "${@:3}" &
wait $!
status=$?
[ -n "${out_of_time:-}" ] || exit $status
wait $!
status=$?

# Only a run that a signal stopped can go on. Any other has ended, failed or been refused.
[ $status -gt 128 ] || exit $status
# The first job may have spent its time on compiling.
if [ "$restarts" -gt 0 ] && [ "$(reached)" = "$before" ]; then
    give_up "this job saved no further step. Submit it with a longer --time."
fi
if [ "$restarts" -ge "$most_restarts" ]; then
    give_up "it has restarted $restarts times. To go on, submit the same line again."
fi
scontrol requeue "$SLURM_JOB_ID"
