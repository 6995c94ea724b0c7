# Table 2.2 of Stupfler's thesis: the mean absolute error of three endpoint estimators below 0.
#   ruinlab run endpoint_table_2_2.yaml
#   ruinlab summary endpoint_table_2_2.zarr --best mae
name: Endpoint estimators on the negative half-line
seed: 2011
replications: 1000
simulators:
  burr:
    use: endpoint.burr
    with: {n: 500, support: negative}
    cases:
      - {tau1: 1, tau2: 1}
      - {tau1: 5/6, tau2: 6/5}
      - {tau1: 2/3, tau2: 3/2}
      - {tau1: 1/2, tau2: 2}
  loggamma:
    use: endpoint.loggamma
    with: {n: 500, shape: 2, support: negative}
    sweep: {rate: [1, 5/4, 5/3, 5/2]}
estimators:
  maximum: {use: endpoint.maximum}
  ev_moment:
    use: endpoint.ev_moment
    sweep: {k: {from: 2, to: 499, step: 1}}
    outputs: [endpoint]
  exp_moments:
    use: endpoint.exp_moments
    with: {p: n**(1/alpha) / log(log(n))}
    sweep: {a: {from: 0.1, to: 25, step: 0.1}}
    outputs: [endpoint]
