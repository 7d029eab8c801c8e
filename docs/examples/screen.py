"""Screen many series, correct for their number, and print a LaTeX table."""

import sys

import numpy as np
from statsmodels.datasets import macrodata

import sm_normality as smn

macro = macrodata.load().data
levels = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"]
growth = 100 * np.log(macro[levels]).diff()

# Holm's rule keeps the chance of any false rejection at 5%. It needs small p-values, so many reps.
table = smn.normality_test(growth, "ad_sieve", reps=9999, rng=0).adjust("holm")
print(table.summary(), file=sys.stderr)
print(table.to_latex(caption="Normality of US quarterly growth rates", label="tab:normality"))
