"""The parts of a joint statistic, each with a p-value from the test's own null."""

from .._inputs.sample import JointSample, Sample
from .._nulls.laws import ChiSquared
from .._nulls.replicates import Replicates
from .._nulls.statistic import Statistic
from .._results.evidence import Part
from .._typing import FloatArray


def split(
    statistic: Statistic, sample: Sample, observed: FloatArray, simulated: FloatArray | None
) -> tuple[Part, ...]:
    """From the measures of the sample, and of its replicates if it has any."""
    if statistic.traits.pieces is None:
        return ()
    assert isinstance(sample, JointSample)
    parts = []
    for column, piece in enumerate(statistic.traits.pieces(len(sample.names)), 1):
        value = float(observed[0, column])
        if simulated is None:
            pvalue = ChiSquared(piece.df).pvalue(observed[:, column])[0]
        else:
            pvalue = Replicates(simulated[:, column], "upper").pvalue(value)
        parts.append(Part(piece.series, piece.moment, value, float(pvalue)))
    return tuple(parts)
