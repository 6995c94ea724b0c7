# Where the endpoint's interval covers worst, and how often an unbounded tail draws the warning.
#   ruinlab run endpoint_coverage.yaml
#   ruinlab summary endpoint_coverage.zarr --measure coverage
name: The endpoint's interval in hard cases
seed: 2011
replications: 4000
simulators:
  burr:
    use: endpoint.burr
    with: {tau1: 1/2, tau2: 2, support: negative}
    sweep: {n: [50, 100, 500]}
  loggamma:
    use: endpoint.loggamma
    with: {rate: 5/2, support: negative}
    sweep: {n: [50, 100, 500]}
  normal: {use: basics.iid, with: {n: 500}}
  exponential: {use: basics.iid, with: {n: 500, law: {law: expon}}}
  pareto: {use: basics.iid, with: {n: 500, law: {law: pareto, b: 1.5}}}
estimators:
  interval: {use: endpoint.interval, only: [burr, loggamma]}
  cautious: {use: endpoint.interval, only: [burr, loggamma], with: {k: 6, m: 2}}
  exp_moments: {use: endpoint.exp_moments}
