# The capital under steady arrivals, for ever and for one year. Each record has five years.
#   ruinlab run solvency_steady_capital.yaml
#   ruinlab summary solvency_steady_capital.zarr --output capital --measure median,coverage
name: Capital under steady arrivals
seed: 2026
replications: 200
simulators:
  exponential: {use: solvency.claims, with: {years: 5}}
  lognormal:
    use: solvency.claims
    with: {years: 5, intensity: [200], claim_law: {law: lognorm, s: 1}}
  lomax:
    use: solvency.claims
    with: {years: 5, intensity: [200], claim_law: {law: lomax, c: 2.5}}
  policy_limit:
    use: solvency.claims
    with: {years: 5, claim_law: {law: lomax, c: 1.2}, limit: 10}
  small_lomax:
    use: solvency.claims
    with: {years: 5, intensity: [60], claim_law: {law: lomax, c: 3}}
    replications: 60
estimators:
  for_ever:
    use: solvency.steady_capital
    with: {loading: 0.2, grid: [10]}
    only: [exponential, lognormal, lomax, policy_limit]
  one_year:
    use: solvency.steady_capital
    with: {premium: 36, horizon: 1, years: 5, grid: [10]}
    only: [small_lomax]
