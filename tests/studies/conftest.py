"""Runs the shipped studies: reduced by default, and in full with --full (`make reproduce`)."""

import pytest
from ruamel.yaml import YAML

import ruinlab
from tests.support.paths import CONFIGS

COMPARISONS = pytest.StashKey[list]()


@pytest.fixture(scope="session")
def full(request):
    return request.config.getoption("--full")


@pytest.fixture
def run_study(full, tmp_path):
    """Runs configs/NAME.yaml. A reduced run has fewer replications, and `shrink` may edit it."""

    def run(name, *, reduced, shrink=None):
        path, store = CONFIGS / f"{name}.yaml", tmp_path / f"{name}.zarr"
        if full:
            return ruinlab.run(path, store, workers=2)
        study = YAML(typ="safe", pure=True).load(path)
        for part in (study, *study["simulators"].values()):
            if "replications" in part:
                part["replications"] = reduced
        if shrink:
            shrink(study)
        return ruinlab.run(study, store)

    return run


@pytest.fixture
def expect(request, full):
    """Compares a figure with the expected one; the test fails at its end if any is off.

    A reduced run is noisier than the one that the tolerance is stated for, so it is also allowed
    four of its own Monte Carlo standard errors.
    """
    lines = request.node.stash[COMPARISONS] = []

    def compare(label, obtained, expected, tolerance, mcse=0.0):
        allowed = tolerance if full else tolerance + 4 * mcse
        within = obtained == expected or abs(obtained - expected) <= allowed
        line = (
            f"{label:<64} expected {expected:<10.4g} ± {allowed:<9.2g} obtained {obtained:<10.4g}"
        )
        lines.append((within, line))

    yield compare
    if full:
        request.node.user_properties.append(("comparisons", lines))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    result = yield
    if COMPARISONS in item.stash:
        assert item.stash[COMPARISONS], "the test compared nothing"
        missed = [line for within, line in item.stash[COMPARISONS] if not within]
        assert not missed, "\n".join(missed)
    return result


def pytest_terminal_summary(terminalreporter):
    for report in terminalreporter.stats.get("", []):
        for name, lines in getattr(report, "user_properties", []):
            if name == "comparisons":
                terminalreporter.section(report.nodeid, sep="-")
                for within, line in lines:
                    terminalreporter.line(f"{line} {'ok' if within else 'MISSED'}")
