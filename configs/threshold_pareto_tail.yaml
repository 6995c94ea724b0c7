# The capital for a ruin probability of 1% from 1,000 claims, with and without a fitted tail.
#   ruinlab run threshold_pareto_tail.yaml
#   ruinlab summary threshold_pareto_tail.zarr --measure median --measure median_ae --measure coverage
name: Required capital with a fitted Pareto tail
seed: 2016
replications: 500
simulators:
  exponential: {use: threshold.claim_list}
  lognormal:
    use: threshold.claim_list
    with: {claim_law: {law: lognorm, s: 1, scale: 0.6065}}
  pareto_4:
    use: threshold.claim_list
    with: {claim_law: {law: lomax, c: 4, scale: 3}}
  pareto_2_5:
    use: threshold.claim_list
    with: {claim_law: {law: lomax, c: 2.5, scale: 1.5}}
estimators:
  empirical:
    use: threshold.claims_survival
    with: {loading: loading, grid: [50]}
  fitted:
    use: threshold.claims_survival
    with: {loading: loading, grid: [50], tail: pareto}
    scores: {unbounded: capital_upper > 1e300}
