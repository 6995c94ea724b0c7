# The capital from dated claims. Unless stated: ten years of 100 exponential claims a year.
#   ruinlab run solvency_capital.yaml
#   ruinlab summary solvency_capital.zarr --output capital --measure median,coverage
name: Capital from dated claims
seed: 2026
replications: 50
simulators:
  steady: {use: solvency.claims}
  lomax: {use: solvency.claims, with: {claim_law: {law: lomax, c: 2.5}}}
  mild_spells:
    use: solvency.claims
    with: {intensity: [90, 135], generator: [[-1, 1], [3, -3]]}
  everything:
    use: solvency.claims
    with:
      intensity: [80, 160]
      generator: [[-1, 1], [3, -3]]
      trend: 0.05
      season: 0.4
      claim_law: {law: lognorm, s: 1}
  ten_thousand: {use: solvency.claims, with: {intensity: [1000]}}
  three_years:
    use: solvency.claims
    with: {years: 3, intensity: [80, 160], generator: [[-1, 1], [3, -3]]}
  policy_limit:  # 6% of the claims reach it
    use: solvency.claims
    with: {claim_law: {law: lomax, c: 1.2}, limit: 10}
  batches: {use: solvency.claims, with: {intensity: [50], batch: 2}, replications: 10}
  growing:
    use: solvency.claims
    with: {intensity: [80, 160], generator: [[-1, 1], [3, -3]], trend: 0.05}
  reinsured:
    use: solvency.claims
    with: {intensity: [80, 160], generator: [[-1, 1], [3, -3]], claim_law: {law: lomax, c: 2.5}}
  small:
    use: solvency.claims
    with: {intensity: [24, 48], generator: [[-1, 1], [3, -3]]}
estimators:
  one_year:
    use: solvency.capital
    with: {loading: 0.2, grid: [10, 20, 40]}
    only: [steady, lomax, mild_spells, everything, ten_thousand, three_years, policy_limit, batches]
  fixed_premium:
    use: solvency.capital
    with: {premium: 158, grid: [10, 20, 40]}
    only: [growing]
  retention:
    use: solvency.capital
    with: {loading: 0.2, retention: 3, reinsurer_loading: 0.4, grid: [10, 20, 40]}
    only: [reinsured]
  three_years_ahead:
    use: solvency.capital
    with: {loading: 0.2, horizon: 3, grid: [10, 20, 40]}
    only: [small]
