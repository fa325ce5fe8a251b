#!/bin/bash
# One allocation, in which rank 0 schedules, rank 1 is the client and the rest work:
#   sbatch --ntasks 130 deploy/mpi/vanhove.sbatch measure mask.zarr --checkpoint ckpt --json
# MPI ends the job when any rank dies. Submit the same line again to resume.
#SBATCH --job-name=vanhove
#SBATCH --ntasks=34
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
exec "${MPIEXEC:-mpiexec}" -n "$SLURM_NTASKS" vanhove "$@" --cluster mpi
