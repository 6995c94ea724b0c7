# When does ridge regression beat least squares? The components are in regression.py.
#   ruinlab run regression.yaml
#   ruinlab summary regression.zarr --output beta --over predictor --best rmse
#   ruinlab summary regression.zarr --output selected,seconds --measure mean
name: Least squares and ridge
seed: 1
replications: 1000
simulators:
  linear:
    use: regression.py:Linear
    with: {n: 30, beta: [1, 0.5, 0, 0, 0]}
    sweep: {rho: [0.2, 0.9]}
estimators:
  least_squares:
    use: regression.py:least_squares
    scores: {selected: regression.py:right_selection}  # its mean is the selection rate
    timed: true                                        # adds the output `seconds`
  ridge:
    use: regression.py:ridge
    sweep: {penalty: [0.1, 0.3, 1, 3, 10, 30]}
    scores: {selected: regression.py:right_selection}
    timed: true
