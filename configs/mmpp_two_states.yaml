# Section 1.5.4 of Stupfler's thesis: two states, three lines, and a common shock in the busy state.
#   ruinlab run mmpp_two_states.yaml
#   ruinlab summary mmpp_two_states.zarr --output intensity --output generator
name: Markov-modulated losses in two states
seed: 2011
replications: 300
simulators:
  two:
    use: mmpp.shocks
    with:
      n: 1680  # the events expected in 30 years
      generator: [[-1, 1], [4, -4]]
      intensity: [20, 200]
      shocks:
        - {state: 1, lines: [1], probability: 0.3, location: [1], scale: [1], shape: 0.5}
        - {state: 1, lines: [2], probability: 0.3, location: [1], scale: [1], shape: 0.5}
        - {state: 1, lines: [3], probability: 0.4, location: [1], scale: [1], shape: 0.5}
        - {state: 2, lines: [1], probability: 0.2, location: [1], scale: [20], shape: 2}
        - {state: 2, lines: [2], probability: 0.2, location: [1], scale: [20], shape: 2}
        - {state: 2, lines: [3], probability: 0.4, location: [1], scale: [20], shape: 2}
        - {state: 2, lines: [1, 2], probability: 0.2, location: [3, 3], scale: [15, 10], shape: 0.5}
estimators:
  em:
    use: mmpp.em
    with: {states: 2}
    scores: {decoded_share: mmpp.decoded_share}
