"""
Table 9 of Psaradakis and Vávra (2017), from a FRED-MD file.

    python docs/examples/fred_md.py current.csv [SERIES ...]

FRED-MD (McCracken and Ng) is published by the Federal Reserve Bank of St. Louis.
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np
import pandas as pd

import sm_normality as smn

# FRED-MD's transformation codes. The paper differences once where FRED-MD does so twice.
LOGGED, DIFFERENCED = (4, 5, 6), (2, 3, 5, 6)
GROWTH_RATE = 7


def read_fred_md(path: str) -> tuple[pd.DataFrame, pd.Series]:
    """The monthly levels, and each series' transformation code."""
    raw = pd.read_csv(path, index_col=0).dropna(how="all").dropna(how="all", axis=1)
    is_code = raw.index.astype(str).str.strip().str.lower().str.startswith("transform")
    if is_code.sum() != 1:
        raise ValueError('it has no "Transform:" row under a comma-separated header')
    levels = raw[~is_code]
    dates = pd.to_datetime(levels.index.str.strip(), format="mixed")
    levels = levels.set_axis(dates.to_period("M")).sort_index()
    if len(levels) < 2 or (np.diff(levels.index.asi8) != 1).any():
        raise ValueError("its dates are not consecutive months, written month/day/year")
    return levels.apply(pd.to_numeric), raw[is_code].iloc[0].astype(float)


def transform(levels: pd.Series, code: float) -> pd.Series:
    if code == GROWTH_RATE:
        return levels / levels.shift() - 1
    values = np.log(levels) if code in LOGGED else levels
    return values.diff() if code in DIFFERENCED else values


def table_9(data: pd.DataFrame, reps: int) -> pd.DataFrame:
    """One row a series: both p-values, the order of the paper's sieve, and the memory estimate."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smn.NormalityWarning)  # The last column reports them.
        ad = smn.battery(data, ["ad_sieve"], reps=reps, rng=0, n_jobs=-1, adapt=False)
        bn = smn.battery(data, ["bn_asymptotic"])
        rows = {}
        for name, distance, moments in zip(data, ad.results, bn.results, strict=True):
            if distance is None or moments is None or distance.nobs < 30:
                rows[name] = {"note": "not tested: too short or constant"}
                continue
            d, se = smn.local_whittle(data[name])
            notes = {"near unit root": distance, "long memory": moments}
            rows[name] = {
                "n": distance.nobs,
                "AD": distance.pvalue,
                "Bai-Ng": moments.pvalue,
                "order": distance.sieve.order,
                "d": d,
                "se(d)": se,
                "note": "; ".join(
                    text
                    for text, result in notes.items()
                    if any(text.removeprefix("near ") in note for note in result.notes)
                ),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("series", nargs="*", help="by default, all of them")
    parser.add_argument("--start", default="1971")
    parser.add_argument("--end", default="2013")
    parser.add_argument("--reps", type=int, default=9999)
    arguments = parser.parse_args()
    try:
        levels, codes = read_fred_md(arguments.path)
    except (OSError, ValueError) as error:
        parser.error(f"cannot read {arguments.path} as FRED-MD, as published in UTF-8: {error}")
    if unknown := set(arguments.series) - set(levels):
        parser.error(f"the file has no series {sorted(unknown)}")
    names = arguments.series or levels.columns
    data = pd.DataFrame({name: transform(levels[name], codes[name]) for name in names})
    table = table_9(data.loc[arguments.start : arguments.end], arguments.reps)
    print(table.round({"AD": 4, "Bai-Ng": 4, "d": 2, "se(d)": 2}).to_string(na_rep=""))


if __name__ == "__main__":
    main()
