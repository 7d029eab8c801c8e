"""Series of one length, which is what checks are written for. One series is a stack of one."""

from collections.abc import Sequence

import numpy as np

from .._notes import Flagged, Note
from .._statistics.batch import Once, standardised_batch
from .._typing import FloatArray
from .sample import Sample, standardise_rows, z_of
from .timing import Seasons, arrange


class Stack:
    """
    One series a row: the `samples` of a table, the series of a joint sample, or windows.

    Windows are too many to be samples, and come with their `seasons` where a null needs those.
    """

    def __init__(
        self,
        values: FloatArray,
        samples: Sequence[Sample] = (),
        seasons: Sequence[Seasons | None] = (),
    ) -> None:
        self.values, self._samples, self._seasons = values, samples, seasons
        self.z, self.means, self.scales = standardise_rows(values)
        self.batch, self.nobs = standardised_batch(self.z), values.shape[1]
        self.rows = np.arange(len(values))

    def everywhere(self, note: Note) -> Flagged:
        return Flagged(self.rows, lambda row: note)

    @Once
    def seasons(self) -> Sequence[Seasons | None]:
        """Those that each row's index suggests; None if it has gaps or units."""
        # The complete columns of a frame share an index, which is read once.
        keys = [id(sample.index if sample.rows is None else sample) for sample in self._samples]
        distinct = dict(zip(keys, self._samples, strict=True))
        read = {key: arrange(sample)[1].seasons_if_unbroken for key, sample in distinct.items()}
        return self._seasons or [read[key] for key in keys]

    @Once
    def in_time_order(self) -> FloatArray:
        """`z`, with a panel unit by unit, so that its autocorrelation shows."""
        if not any(sample.has_levels for sample in self._samples):
            return self.z
        return np.vstack([z_of(arrange(sample)[0].values).T for sample in self._samples])
