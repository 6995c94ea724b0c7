# The chain that Stupfler's thesis fits to industrial fires (section 1.5.2), from times alone.
# A sample holds about six switches: too few for sure intervals or a sure number of states.
#   ruinlab run mmpp_few_switches.yaml
#   ruinlab summary mmpp_few_switches.zarr --measure mean --measure coverage
name: Markov-modulated events with few switches
seed: 2011
replications: 200
simulators:
  fire:
    use: mmpp.events
    with:
      n: 594
      generator: [[-0.0018, 0.0018], [0.0065, -0.0065]]
      intensity: [0.214, 0.462]
estimators:
  em:
    use: mmpp.em
    outputs: [intensity]
    scores: {decoded_share: mmpp.decoded_share}
  select:
    use: mmpp.select
    with: {max_states: 3}
    outputs: [states]
    scores: {right: states == true_states}
