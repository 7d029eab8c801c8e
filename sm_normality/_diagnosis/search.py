"""
The explanation of a sample that an expert would give, among those that were weighed.

The likeliest comes first, but likelihood alone would mislead, so these rules apply, with
those of `pairs`:

- A cause needs strong evidence, and a second one must add as much.
- A curve, a spread or a power whose evidence vanishes without a few rows is those rows.
- But a plain transform that leaves no outliers beats a list of them.
- A plain transform beats whatever is only a little likelier, and is tried before the volatility.
"""

import math
from functools import cached_property

from .._models.error_models import POSITIVE, STRONG
from .._results.single import NormalityResults
from .cause import Finding, Findings
from .causes.bad_rows import FoundRows
from .limits import ResponseLimit
from .masking import absorbs_rows, are_many, outliers_left, stands_without_rows
from .pairs import pairs_on
from .plain import allowed_loss
from .weighing import Explanation, Weighing

# A transform that leaves no outliers needs this share of their evidence to stand for them.
_SHARE_OF_ROWS = 0.5


class Search(Weighing):
    """
    `contenders` are the single causes with strong evidence, best first.

    `candidates` also has pairs, in order of merit. `best` is one of those, or `nothing`.
    """

    def __init__(self, results: NormalityResults) -> None:
        super().__init__(results)
        self.contenders = self._contenders()
        self.candidates = self._candidates()
        self.best = self._best()

    def forget_rivals(self) -> None:
        """Keep only the best explanation, as each holds several copies of the series."""
        self.contenders, self.candidates = [], []
        super().forget_rivals()

    @cached_property
    def response_limit(self) -> ResponseLimit | None:
        """What keeps the response from ever being normal, in view of what was found."""
        findings = self.best.findings
        return self.limit(
            any(f.is_plain or f.cause.sets_rows_aside or f.cause.is_in_mean for f in findings)
        )

    @property
    def hard_limit(self) -> ResponseLimit | None:
        """The same, unless it leaves the other causes worth repairing."""
        limit = self.response_limit
        return limit if limit and not limit.is_slight else None

    def large(self, findings: Findings) -> Findings:
        return tuple(found for found in findings if not self.is_slight(found))

    def is_slight(self, finding: Finding) -> bool:
        """Whether one of the best findings gains too little for a regression to be changed."""
        gains = zip(self.best.findings, self.best.gains, strict=True)
        gain = next((gain for found, gain in gains if found is finding), math.inf)
        if all(found.cause.is_in_fit and not found.rows for found in self.best.findings):
            gain = self.best.evidence  # Each may show only once the other is mended.
        # A variance for each of many groups costs much, however unequal they are.
        penalty = finding.cost if finding.cause.is_in_spread else 0
        return gain + penalty < finding.cause.least_gain * len(self.z)

    def _contenders(self) -> list[Explanation]:
        supported = [f for f in self.singles.values() if f.evidence > f.cause.least_evidence]
        others = [found for found in supported if not found.cause.is_in_order]
        # A panel's rows are by unit, so a fault in its units shows in their order too.
        is_panel = self.sample.model is not None and not self.is_one_line
        return others if is_panel and others and others[0].cause.is_in_fit else supported

    def _candidates(self) -> list[Explanation]:
        # Weights can close in on a pile of equal responses, and so explain anything.
        if self.regression and (limit := self.limit(True)) and not limit.is_slight:
            return list(self.contenders)
        pairs = pairs_on(self.contenders, self) if self.contenders else []
        # Its regressors' logs must add to that of its response, which alone may be no gain.
        pairs += [f for f in self.as_power_law() if min(f.merit, f.gains[1]) > STRONG]
        return sorted(self.contenders + pairs, key=lambda found: -found.merit)

    def _best(self) -> Explanation:
        real = (found for found in self.candidates if stands_without_rows(found, self))
        if (best := next(real, None)) is None:
            return self.nothing
        rivals = [found for found in self.candidates if found.findings[0].is_plain]
        if best.findings[0].is_plain:
            # Of two plain repairs, logs of both sides are the plainest.
            are_two = sum(found.is_plain for found in best.findings) == 2
            rivals = [found for found in rivals if are_two and found.is_power_law]
        return next((found for found in rivals if self._is_preferred(found, best)), best)

    def scale_without_outliers(self) -> Explanation | None:
        """A plain transform that the best one's outliers fit, though no other rows call for it."""
        for found in self.candidates:
            is_plain = found.is_power_law or (
                len(found.findings) == 1 and found.findings[0].is_plain and found.cause.transforms
            )
            is_enough = found.evidence > _SHARE_OF_ROWS * self.best.evidence
            if is_plain and is_enough and outliers_left(found, self) == ():
                return found
        return None

    def _is_preferred(self, plain: Explanation, best: Explanation) -> bool:
        if isinstance(best.findings[0], FoundRows):
            is_rival = are_many(best.findings[0].rows, self) and plain.cause.transforms
            is_enough = plain.evidence > _SHARE_OF_ROWS * best.evidence
            is_enough = is_enough and (is_rival or absorbs_rows(plain, self))
        elif plain.findings[0].effect and not (plain.cause.is_in_fit or best.cause.sets_rows_aside):
            is_enough = True  # The spread of a series grows with its level.
        elif best.findings[0].may_be_a_walk or plain.merit > best.merit - allowed_loss(
            best.evidence
        ):
            is_enough = True
        else:
            is_of_errors = not (best.cause.is_in_mean or best.cause.is_in_fit)
            is_enough = is_of_errors and plain.evidence > self.contenders[0].evidence + POSITIVE
        return is_enough and stands_without_rows(plain, self)
