seed: 11
replications: 3
simulators:
  losses: {use: absorption.losses, with: {n: 60}}
  paths: {use: absorption.paths, with: {n: 20, horizon: 3}}
  linear: {use: adjustment.linear, with: {n: 600, ar: 0.3}}
  iid: {use: basics.iid, with: {n: 20, law: {law: gamma, a: 2}}}
  totals: {use: decompounding.compound_poisson, with: {n: 300}}
  burr: {use: endpoint.burr, with: {n: 200}}
  power: {use: frontier.power, with: {n: 200}}
  events: {use: mmpp.events, with: {n: 300}}
  surplus: {use: threshold.surplus, with: {n: 5000}}
  claims: {use: threshold.claim_list, with: {n: 200}}
estimators:
  empirical: {use: absorption.empirical, only: [losses], with: {grid: [1.1, 1.3], resamples: 19}}
  crossings: {use: absorption.crossing_count, only: [paths], with: {grid: [1.2, 2]}}
  ratio: {use: adjustment.ratio, only: [linear]}
  mean: {use: basics.mean, only: [iid]}
  intensity: {use: decompounding.intensity, only: [totals]}
  moments: {use: endpoint.moments, only: [burr], sweep: {a: [1, 5]}}
  frontier: {use: frontier.moments, only: [power], with: {grid: [0.3, 0.6]}}
  em: {use: mmpp.em, only: [events], scores: {decoded: mmpp.decoded_share}}
  parameters: {use: threshold.parameters, only: [surplus], with: {step: step, premium: premium}}
  survival: {use: threshold.claims_survival, only: [claims], with: {loading: 0.2, grid: [1, 5]}}
