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
GROWTH_RATE, CODES = 7, range(1, 8)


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
    return levels.apply(pd.to_numeric), pd.to_numeric(raw[is_code].iloc[0], errors="coerce")


def transform(levels: pd.Series, code: float) -> pd.Series:
    if code not in CODES:
        found = "blank" if pd.isna(code) else f"{code:g}"
        raise ValueError(f"its transformation code is {found}, and must be 1 to 7")
    if code == GROWTH_RATE:
        return levels / levels.shift() - 1
    if code in LOGGED and (levels <= 0).any():
        raise ValueError(f"code {code:g} takes logs, and it has values of 0 or less")
    values = np.log(levels) if code in LOGGED else levels
    return values.diff() if code in DIFFERENCED else values


def table_9(data: pd.DataFrame, reps: int) -> tuple[pd.DataFrame, list[str]]:
    """One row a series, with both p-values, the sieve's order and the memory; and every note."""
    rows, notes = {}, []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", smn.NormalityWarning)
        ad = smn.battery(data, ["ad_sieve"], reps=reps, rng=0, n_jobs=-1, adapt=False)
        bn = smn.battery(data, ["bn_asymptotic"])
        # Each table's one warning only points to the notes of its rows, which are all kept.
        caught[:] = [found for found in caught if found.category is not smn.NormalityWarning]
        reasons = ad.summary_frame()["note"].where(
            [not r for r in ad.results], bn.summary_frame()["note"]
        )
        for name, distance, moments, reason in zip(
            data, ad.results, bn.results, reasons, strict=True
        ):
            if distance is None or moments is None or distance.nobs < 30:
                short = distance and moments
                notes.append(
                    (name, f"Not tested: {'it has under 30 values.' if short else reason}")
                )
                continue
            d, se = smn.local_whittle(data[name])
            rows[name] = {
                "n": distance.nobs,
                "AD": distance.pvalue,
                "Bai-Ng": moments.pvalue,
                "order": distance.sieve.order,
                "d": d,
                "se(d)": se,
            }
            texts = [*distance.notes, *moments.notes, *(str(found.message) for found in caught)]
            notes += [(name, text) for text in dict.fromkeys(texts)]
            caught.clear()
    by_text: dict[str, list[str]] = {}
    for name, text in notes:
        by_text.setdefault(text, []).append(name)
    lines = [
        f"{'All' if len(names) == len(rows) > 1 else ', '.join(names)}: {text}"
        for text, names in by_text.items()
    ]
    return pd.DataFrame.from_dict(rows, orient="index"), lines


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
    series, skipped = {}, []
    for name in arguments.series or levels.columns:
        try:
            series[name] = transform(levels[name], codes[name])[arguments.start : arguments.end]
        except ValueError as error:
            skipped.append(f"{name}: Not tested: {error}.")
    if not series:
        parser.error(" ".join(skipped))
    table, notes = table_9(pd.DataFrame(series), arguments.reps)
    print(table.round({"AD": 4, "Bai-Ng": 4, "d": 2, "se(d)": 2}).to_string(na_rep=""))
    print("\nNotes:", *skipped, *notes, sep="\n")


if __name__ == "__main__":
    main()
