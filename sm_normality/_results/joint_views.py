"""The views of a joint test, which are of each row's distance from the centre."""

from dataclasses import replace

import numpy as np

from .._graphics.views import BandView, SeriesView
from .._inputs.distributions import observed_batch
from .._inputs.labels import format_label
from .._inputs.sample import Sample, is_in_time, labels_of
from .._reports.facts import Facts
from .._statistics.joint_batch import JointBatch
from .evidence import Evidence
from .views import band_view, series_view

_DISTANCE, _NAMED = "Squared Mahalanobis distance", 3


def _distances(evidence: Evidence) -> tuple[Sample, dict[int, str]]:
    """The squared distances of a joint test's rows, and the labels of the largest, by position."""
    sample, source = evidence.sample, evidence.source
    batch, rows = observed_batch(source.tested_values(sample), None), source.tested_rows(sample)
    assert isinstance(batch, JointBatch)
    distances, labels = batch.distances[0], labels_of(sample)[rows]
    kept = rows if sample.rows is None else sample.rows[rows]
    named = {i: format_label(labels[i]) for i in np.argsort(distances)[-_NAMED:].tolist()}
    distance = Sample(distances, None, labels, _DISTANCE, None, None, 0, kept)
    return replace(distance, in_time=is_in_time(sample)), named


def distance_series(evidence: Evidence) -> SeriesView:
    sample, named = _distances(evidence)
    view = series_view(sample)
    # A panel's rows may have moved, but not their order by size.
    return replace(
        view,
        named=dict(zip(np.argsort(view.values)[-_NAMED:].tolist(), named.values(), strict=True)),
    )


def distance_band(
    facts: Facts, evidence: Evidence, levels: list[float], simultaneous: bool, detrend: bool
) -> BandView:
    view = band_view(evidence.band_subject(facts.seed), "qq", levels, simultaneous, detrend)
    texts = "Chi-square Q-Q plot", f"Chi-square({len(facts.names)}) quantile", _DISTANCE
    return replace(
        view,
        texts=texts,
        named=dict(enumerate(_distances(evidence)[1].values(), facts.nobs - _NAMED)),
    )
