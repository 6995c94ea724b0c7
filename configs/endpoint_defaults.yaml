# The endpoint estimators that need no tuning, on the 16 settings of the thesis's two tables.
#   ruinlab run endpoint_defaults.yaml
#   ruinlab summary endpoint_defaults.zarr --measure mae --measure coverage
name: Endpoint estimators with their defaults
seed: 2011
replications: 1000
simulators:
  burr:
    use: endpoint.burr
    cases: &shapes
      - {tau1: 1, tau2: 1}
      - {tau1: 5/6, tau2: 6/5}
      - {tau1: 2/3, tau2: 3/2}
      - {tau1: 1/2, tau2: 2}
  loggamma:
    use: endpoint.loggamma
    sweep: {rate: [1, 5/4, 5/3, 5/2]}
  negative_burr:
    use: endpoint.burr
    with: {support: negative}
    cases: *shapes
  negative_loggamma:
    use: endpoint.loggamma
    with: {support: negative}
    sweep: {rate: [1, 5/4, 5/3, 5/2]}
estimators:
  maximum: {use: endpoint.maximum}
  moments: {use: endpoint.moments, only: [burr, loggamma]}
  exp_moments: {use: endpoint.exp_moments, only: [negative_burr, negative_loggamma]}
  interval: {use: endpoint.interval}
