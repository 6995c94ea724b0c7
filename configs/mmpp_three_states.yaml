# Section 1.5.4 of Stupfler's thesis: three states, the last of them rare and extreme.
#   ruinlab run mmpp_three_states.yaml
#   ruinlab summary mmpp_three_states.zarr --output intensity --output generator
name: Markov-modulated losses in three states
seed: 2011
replications: 200
simulators:
  three:
    use: mmpp.shocks
    with:
      n: 2894  # the events expected in 30 years
      generator: [[-1, 1, 0], [8/3, -4, 4/3], [0, 12, -12]]
      intensity: [20, 200, 1000]
      shocks:
        - {state: 1, lines: [1], probability: 0.3, location: [1], scale: [1], shape: 1/4}
        - {state: 1, lines: [2], probability: 0.3, location: [1], scale: [1], shape: 1/4}
        - {state: 1, lines: [3], probability: 0.4, location: [1], scale: [1], shape: 1/4}
        - {state: 2, lines: [1], probability: 0.3, location: [1], scale: [20], shape: 1/2}
        - {state: 2, lines: [2], probability: 0.3, location: [1], scale: [20], shape: 1/2}
        - {state: 2, lines: [3], probability: 0.4, location: [1], scale: [20], shape: 1/2}
        - {state: 3, lines: [1], probability: 0.45, location: [1], scale: [200], shape: 1}
        - {state: 3, lines: [2], probability: 0.45, location: [1], scale: [200], shape: 1}
        - {state: 3, lines: [3], probability: 0.1, location: [1], scale: [0.5], shape: 1/3}
estimators:
  em:
    use: mmpp.em
    with: {states: 3}
    scores: {decoded_share: mmpp.decoded_share}
