"""Finds the installed tests of dated claims, and warns where a fit ignores the claims' dates."""

from ruinlab_core.loading import registry
from ruinlab_core.loading.components import Component, find_component
from ruinlab_core.loading.signatures import estimator_signature

from .._tables.building import Data
from .._tables.cells import Kind
from .._tables.choosing import TIME_NAMES
from .._tables.source import listed
from .._tables.table import Table


def claim_checks() -> dict[str, Component]:
    """Each plugin's estimator `checks`, if it takes the columns `time` and `claims`."""
    names = (name for name in registry.working("estimator") if name.endswith(".checks"))
    found = {name: find_component("estimator", name) for name in names}
    return {
        name: each
        for name, each in found.items()
        if set(estimator_signature(each).required_columns) == {"time", "claims"}
    }


def warn_of_unread_dates(estimator: Component, data: Data, table: Table) -> None:
    """Warns if the estimator was given claims without the dates that the table has."""
    if "claims" not in data.columns or any(name in TIME_NAMES for name in data.columns):
        return
    dated = table.of_kind(Kind.DATE) or [c for name in TIME_NAMES if (c := table.named(name))]
    if not dated and data.dates is None:
        return
    cures = []
    if checks := claim_checks():
        cures.append(f"test the claims with {listed(checks)}")
    if dated and any(name in TIME_NAMES for name in estimator_signature(estimator).columns):
        cures.append(f"give --date {dated[0].position}")
    advice = f" Before you rely on it, {', or '.join(cures)}." if cures else ""
    table.source.warn(
        f"the claims have dates, which {estimator.name} has not used. Busy spells or a trend "
        f"would go unnoticed, and can make its result far too optimistic.{advice}"
    )
