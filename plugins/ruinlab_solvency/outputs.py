"""What the estimators return. Limits are None where `level` is."""

from typing import Annotated, NamedTuple

from ruinlab_core import Along, Floats, PerObservation


class Capital(NamedTuple):
    capital: float
    capital_lower: float | None
    capital_upper: float | None
    expected_claims: float
    expected_claims_lower: float | None
    expected_claims_upper: float | None
    value_at_risk: float
    value_at_risk_lower: float | None
    value_at_risk_upper: float | None
    tail_value_at_risk: float
    tail_value_at_risk_lower: float | None
    tail_value_at_risk_upper: float | None
    rate: float
    rate_lower: float | None
    rate_upper: float | None
    trend: float
    trend_lower: float | None
    trend_upper: float | None
    tail_index: float
    tail_index_lower: float | None
    tail_index_upper: float | None
    ruin: Annotated[Floats, Along("grid")]
    ruin_lower: Annotated[Floats | None, Along("grid")]
    ruin_upper: Annotated[Floats | None, Along("grid")]
    grid: Floats
    limit_used: float


class SteadyCapital(NamedTuple):
    capital: float
    capital_lower: float | None
    capital_upper: float | None
    tail_index: float
    tail_index_lower: float | None
    tail_index_upper: float | None
    ruin: Annotated[Floats, Along("grid")]
    ruin_lower: Annotated[Floats | None, Along("grid")]
    ruin_upper: Annotated[Floats | None, Along("grid")]
    grid: Floats
    limit_used: float


class Checks(NamedTuple):
    clustering: float
    clustering_pvalue: float
    trend: float
    trend_pvalue: float
    season: float
    season_pvalue: float
    drift: float
    drift_pvalue: float
    spells: float
    spells_pvalue: float
    heavy_tail: float
    heavy_tail_pvalue: float


class Arrivals(NamedTuple):
    states: float
    rate: float
    rate_lower: float | None
    rate_upper: float | None
    trend: float
    trend_lower: float | None
    trend_upper: float | None
    season: float
    season_lower: float | None
    season_upper: float | None
    busy_ratio: float
    busy_ratio_lower: float | None
    busy_ratio_upper: float | None
    quiet_years: float
    quiet_years_lower: float | None
    quiet_years_upper: float | None
    busy_years: float
    busy_years_lower: float | None
    busy_years_upper: float | None
    intensity: Annotated[Floats, PerObservation]
