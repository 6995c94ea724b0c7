# A case in which solvency.capital is often too low: a busiest level that ten years may hardly show.
#   ruinlab run solvency_three_states.yaml
#   ruinlab summary solvency_three_states.zarr --output capital --measure median,coverage
name: Capital under three levels of activity
seed: 2026
replications: 50
simulators:
  three_states:
    use: solvency.claims
    with: {intensity: [60, 110, 220], generator: [[-1, 1, 0], [1, -2, 1], [0, 3, -3]]}
estimators:
  one_year:
    use: solvency.capital
    with: {loading: 0.2, grid: [10, 20, 40]}
