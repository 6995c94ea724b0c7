# The density of the capital after the next loss: R(x, 2) along x, and R(2, y) along y.
#   ruinlab run absorption_transition.yaml
#   ruinlab summary absorption_transition.zarr --measure mise --over origin --where "estimator == 'to_two'"
#   ruinlab summary absorption_transition.zarr --measure mise --over target --where "estimator == 'from_two'"
name: Transition density from a list of losses
seed: 2018
replications: 200
simulators:
  losses:
    use: absorption.losses
    sweep: {n: [50, 75, 100]}
estimators:
  to_two:
    use: absorption.transition
    with:
      origin: &capitals {from: 1, to: 4, count: 61}
      target: [2]
    sweep: {boundary: [none, reflect]}
  from_two:
    use: absorption.transition
    with: {origin: [2], target: *capitals}
    sweep: {boundary: [none, reflect]}
