# Dask's workers as processes of this machine: ruinlab run study.yaml --cluster local.yaml
class: distributed.LocalCluster
options:
  n_workers: 2
  threads_per_worker: 1                 # calls that each worker makes at once
  dashboard_address: 127.0.0.1:8787     # the dashboard also needs the package bokeh
