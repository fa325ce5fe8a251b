#!/bin/bash
# Runs the client and scheduler as a small job, which submits the workers as further jobs:
#   sbatch deploy/slurm/vanhove.sbatch measure mask.zarr --workers 100 --checkpoint ckpt --json
# If it reaches its time limit, submit the same line again.
#SBATCH --job-name=vanhove
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=12:00:00
#SBATCH --requeue
set -euo pipefail

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# With exec, Slurm's SIGTERM reaches vanhove, which then cancels its workers.
exec vanhove "$@" --cluster slurm
