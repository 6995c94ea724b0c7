# The capital from a surplus path of about 100, 300 or 1,000 claims of mean 1.
#   ruinlab run threshold_path_capital.yaml
#   ruinlab summary threshold_path_capital.zarr --output capital --measure coverage
name: Required capital from a surplus path
seed: 2016
replications: 400
simulators:
  exponential:
    use: threshold.surplus
    with: {step: 0.05, sigma: 0.3}
    sweep: &records {n: [2000, 6000, 20000]}
  lognormal:
    use: threshold.surplus
    with: {step: 0.05, sigma: 0.3, claim_law: {law: lognorm, s: 1, scale: 0.6065}}
    sweep: *records
  pareto_4:
    use: threshold.surplus
    with: {step: 0.05, sigma: 0.3, claim_law: {law: lomax, c: 4, scale: 3}}
    sweep: *records
  pareto_2_5:
    use: threshold.surplus
    with: {step: 0.05, sigma: 0.3, claim_law: {law: lomax, c: 2.5, scale: 1.5}}
    sweep: *records
estimators:
  empirical:
    use: threshold.survival
    with: {step: step, grid: [5]}
  fitted:
    use: threshold.survival
    with: {step: step, grid: [5], tail: pareto, tail_share: 0.25}
    scores: {unbounded: capital_upper > 1e300}
