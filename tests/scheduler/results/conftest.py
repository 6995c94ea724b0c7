import pytest

import ruinlab
from ruinlab_scheduler.store import chunks
from tests.support import models
from tests.support import plain_measures as plain


def run_in_chunks(study, store, chunk_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "CHUNK_BYTES", chunk_bytes)
        return ruinlab.run(study, store)


def _study(weights, scales, replications, **more):
    estimators = {
        "centre": {"use": models.centre, "sweep": {"weight": weights, "width": [2, 1]}},
        "fragile": {"use": models.fragile, "sweep": {"weight": weights}},
        "single": {"use": models.fragile},
        "percentile": {"use": models.percentile, "sweep": {"p": [0.75, 0.5]}},
    }
    skewed = {"use": models.Skewed, "sweep": {"scale": scales}}
    short = {"use": models.Skewed, "with": {"n": 9}, "replications": 23}
    return models.study(estimators | more, replications, skewed=skewed, short=short)


@pytest.fixture(scope="session", params=[512, 4096], ids=["long", "wide"])
def grown(request, tmp_path_factory):
    """A store whose study has gained, lost and reordered scenarios, swept values and entries.

    A scenario spans several chunks in the first, and a chunk several scenarios in the second.
    """
    store = tmp_path_factory.mktemp("grown") / "study.zarr"
    earlier = _study([1, 0.5], [3, 1, 7], 60, gone={"use": models.unbounded})
    run_in_chunks(earlier, store, request.param)
    results = run_in_chunks(_study([1.2, 0.8, 1], [2, 1, 3], 50), store, request.param)
    return results, plain.Store(store)


@pytest.fixture(scope="session")
def curves(tmp_path_factory):
    store = tmp_path_factory.mktemp("curves") / "study.zarr"
    plane = [[a, b] for a in (0, 1, 3) for b in (1, 2)]
    estimators = {
        "tail": {
            "use": models.tail,
            "with": {"grid": [0.5, 2, 1, 4]},
            "sweep": {"stretch": [1, 1.5]},
        },
        "same_grid": {"use": models.tail, "with": {"grid": [0.5, 2, 1, 4], "stretch": 0.7}},
        "from_zero": {"use": models.tail, "with": {"grid": [0, 1, 2]}},
        "plane": {"use": models.height, "with": {"grid": plane}},
        "line": {"use": models.height, "with": {"grid": [[0, 1], [1, 1], [3, 1]]}},
        "scattered": {"use": models.height, "with": {"grid": [[0, 1], [1, 2], [3, 1]]}},
    }
    return run_in_chunks(models.study(estimators), store, 512), plain.Store(store)
