"""A risk process with diffusion: its claims, its chance of survival and the capital it needs."""

from ruinlab_core import Estimator, Simulator, hookimpl

from . import estimators, inversion, simulators, small_claims, survival


@hookimpl
def ruinlab_simulators() -> dict[str, type[Simulator]]:
    return {"surplus": simulators.Surplus, "claim_list": simulators.ClaimList}


@hookimpl
def ruinlab_estimators() -> dict[str, Estimator]:
    return {
        "parameters": estimators.parameters,
        "mirrored": small_claims.mirrored,
        "claim_cdf": estimators.claim_cdf,
        "fit_test": estimators.fit_test,
        "regularised_survival": inversion.regularised_survival,
        "survival": survival.survival,
        "claims_survival": survival.claims_survival,
    }
