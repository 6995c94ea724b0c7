# How far above the largest value does a distribution end?
#   ruinlab run study.yaml                  runs this file; running it again resumes
#   ruinlab summary study.zarr --best mae   each estimator at its best tuning
#   ruinlab list                            what else can follow `use`
name: Starter study
seed: 1
replications: 500
simulators:
  burr:
    use: endpoint.burr
    with: {tau1: 1, tau2: 2}      # fixed parameters
    sweep: {n: [100, 400, 1600]}  # one scenario for each value
estimators:                       # all of them see the same samples
  maximum: {use: endpoint.maximum}
  moments:
    use: endpoint.moments
    with: {p: n**(1/alpha) / log(log(n))}  # a formula of the scenario's parameters and true values
    sweep: {a: {from: 1, to: 10, step: 1}}
