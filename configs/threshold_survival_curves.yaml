# The survival probability by regularised inversion and by plug-in, as the record grows.
#   ruinlab run threshold_survival_curves.yaml
#   ruinlab summary threshold_survival_curves.zarr --measure rmse
name: Estimators of the survival probability
seed: 2016
replications: 200
simulators:
  surplus:
    use: threshold.surplus
    sweep: {n: [10000, 100000]}
  long_surplus:
    use: threshold.surplus
    with: {n: 1000000}
    replications: 30
estimators:
  regularised:
    use: threshold.regularised_survival
    with: {step: step, premium: premium, grid: &grid {from: 0.1, to: 10, count: 100}}
  large_cutoff:
    use: threshold.regularised_survival
    with: {step: step, premium: premium, grid: *grid, cutoff: 1000000}
  plug_in:
    use: threshold.survival
    with: {step: step, grid: *grid}
    outputs: [survival]
