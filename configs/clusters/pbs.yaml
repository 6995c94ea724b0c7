# Workers as PBS jobs: ruinlab run study.yaml --cluster pbs.yaml
# It needs dask-jobqueue (ruinlab's extra `slurm`), and this Python at the same path on the nodes.
class: dask_jobqueue.PBSCluster
options:
  queue: workq                  # a queue that `qstat -Q` lists
  cores: 16                     # calls that each job makes at once
  processes: 1                  # one Dask worker a job; it starts a process for each core
  memory: 32GB                  # for the whole job
  walltime: "04:00:00"          # a job that reaches it is replaced
  interface: ib0                # the network that joins the driver and the nodes: `ip -brief address`
  security: true                # TLS with a key for this run, which keeps other users out
  shared_temp_directory: "~"    # where jobs read that key
  log_directory: logs
scale: 8                        # workers, and so jobs
