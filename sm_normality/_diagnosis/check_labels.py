"""The index of ``Diagnosis.checks``, in which a check of undated rows has two labels."""

from typing import Any

import pandas as pd

# The label of a check where rows have dates -> the label that it shows where they have none.
_OF_UNDATED_ROWS = {"Seasonality": "Repeating pattern"}


def _shown(label: Any) -> Any:
    return _OF_UNDATED_ROWS.get(label, label) if isinstance(label, str) else label


class CheckLabels(pd.Index):
    """
    Finds a row by either label, since released programs use both.

    A second row under the other label would count the check twice.
    """

    def __contains__(self, label: Any) -> bool:
        return super().__contains__(_shown(label))

    def get_loc(self, label: Any) -> Any:
        return super().get_loc(_shown(label))

    def get_indexer(self, target: Any, *arguments: Any, **options: Any) -> Any:
        return super().get_indexer(list(map(_shown, target)), *arguments, **options)

    def __reduce__(self) -> Any:
        return pd.Index(self.tolist()).__reduce__()


def with_both_labels(checks: pd.DataFrame) -> pd.DataFrame:
    """The same checks, which answer to their dated labels too."""
    if not checks.index.isin(_OF_UNDATED_ROWS.values()).any():
        return checks
    # The public constructor returns a plain Index, whatever class it is called on.
    return checks.set_axis(CheckLabels._simple_new(checks.index.to_numpy(object)))
