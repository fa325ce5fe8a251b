# Copy to ~/.config/dask/, and keep the part for your cluster.

jobqueue:
  slurm:                      # pbs, lsf and sge take the same keys
    cores: 8                  # a job; vanhove runs one worker a core
    memory: 16GiB             # a job
    walltime: "02:00:00"      # jobs that end are replaced
    queue: null
    account: null
    interface: null           # the network that all nodes share, such as ib0
    shared-temp-directory: null   # for the run's TLS keys; default: the working folder
    log-directory: dask-logs
    job-script-prologue:
      - export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

kubernetes:
  image: vanhove:latest       # your build of deploy/Dockerfile
  resources:
    requests: {cpu: "1", memory: 2Gi}
    limits: {memory: 2Gi}
  # For secrets, volumes or tolerations, give a whole manifest instead:
  # custom-cluster-spec: deploy/kubernetes/cluster.yaml

# vanhove:
#   mpi:
#     interface: ib0
