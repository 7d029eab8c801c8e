"""The fan chart of a prediction."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._graphics.fan import plot_in_time, plot_rows
from ..._typing import FloatArray
from .dates import on_one_calendar
from .result import Prediction


def plot_fan(prediction: Prediction, levels: FloatArray, ax: Axes | None) -> Figure:
    frame, doubts = prediction.frame(levels), prediction.all_doubts(levels)
    if (past := prediction.past) is None:
        known = frame if prediction.is_known is None else frame[prediction.is_known]
        along = prediction.along() if prediction.along else None
        return plot_rows(known, along, prediction.observed, prediction.name, doubts, ax)
    count = len(past)
    positions = pd.RangeIndex(count), pd.RangeIndex(count, count + len(frame))
    before, later = on_one_calendar(past.index, frame.index) or positions
    order = np.argsort(later)
    observed = None if prediction.observed is None else prediction.observed[order]
    return plot_in_time(
        frame.set_axis(later).iloc[order], past.set_axis(before), observed, doubts, ax
    )
