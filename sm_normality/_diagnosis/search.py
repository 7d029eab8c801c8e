"""
The explanation of a sample that an expert would give, among those that were weighed.

The likeliest comes first, but likelihood alone would mislead, so these rules apply, with
those of `pairs`:

- A cause needs strong evidence, and a second one must add as much.
- A curve, a spread or a power whose evidence vanishes without a few rows is those rows.
- But a plain transform that leaves no outliers beats a list of them.
- A plain transform beats whatever is only a little likelier, and is tried before the volatility.
- A steady trend that dominates a series comes before any fault in its shocks.
"""

import math
from functools import cached_property

from .._models.error_models import POSITIVE, STRONG
from .._results.single import NormalityResults
from .cause import Finding, Findings
from .causes.bad_rows import FoundRows
from .influence import Influence, influence_of
from .limits import ResponseLimit
from .masking import absorbs_rows, are_many, outliers_left, stands_without_rows
from .order import are_neighbours_alike
from .pairs import is_a_steady_trend, pairs_on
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
        self._influences: dict[tuple[int, ...], Influence] = {}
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

    @property
    def ignores_neighbours(self) -> bool:
        """Whether rows that were taken for independent are alike, even once the fit is mended."""
        is_taken_so = not (self.has_order or self.declares_groups or self.paths)
        return is_taken_so and are_neighbours_alike(self.best.shocks)

    def influence_of(self, rows: tuple[int, ...]) -> Influence:
        """For both the verdict and the step."""
        assert self.fit is not None
        if rows not in self._influences:
            self._influences[rows] = influence_of(rows, self.fit)
        return self._influences[rows]

    def worth_mending(self, findings: Findings) -> Findings:
        wanted = (found for found in findings if not found.cause.does_harm(found, self))
        return tuple(found for found in wanted if not self.is_slight(found))

    def is_slight(self, finding: Finding) -> bool:
        """Whether one of the best findings gains too little for a regression to be changed."""
        gains = zip(self.best.findings, self.best.gains, strict=True)
        # A diagnosis from an earlier release may have a cause that is not among them.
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
        limit = self.limit(has_repair=True) if self.regression else None
        # Weights can close in on a pile of equal responses, and the rest are no outliers.
        if limit and not limit.is_slight:
            return [each for each in self.contenders if not are_many(each.findings[0].rows, self)]
        pairs = pairs_on(self.contenders, self) if self.contenders else []
        # Its regressors' logs must add to that of its response, which alone may be no gain.
        pairs += [f for f in self.as_power_law() if min(f.merit, f.gains[1]) > STRONG]
        return sorted(self.contenders + pairs, key=lambda found: -found.merit)

    def _best(self) -> Explanation:
        real = (found for found in self.candidates if stands_without_rows(found, self))
        if (best := next(real, None)) is None:
            return self.nothing
        if not best.findings[0].is_plain:
            best = self._or_plainer(best, [f for f in self.candidates if f.findings[0].is_plain])
        if self.is_mostly_trend and not (best.findings[0].is_plain or best.cause.is_in_mean):
            best = next((found for found in self.candidates if is_a_steady_trend(found)), best)
        # Of two plain repairs, logs of both sides are the plainest.
        if sum(found.is_plain for found in best.findings) == 2:
            best = self._or_plainer(best, [f for f in self.candidates if f.is_power_law])
        return best

    def _or_plainer(self, best: Explanation, rivals: list[Explanation]) -> Explanation:
        preferred = (found for found in rivals if self._is_preferred(found, best))
        return next((found for found in preferred if stands_without_rows(found, self)), best)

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
        """Whether one that starts with a plain transform is to be named in place of the best."""
        if isinstance(best.findings[0], FoundRows):
            if plain.evidence <= _SHARE_OF_ROWS * best.evidence:
                return False
            beats_a_list = plain.cause.transforms and are_many(best.findings[0].rows, self)
            return beats_a_list or absorbs_rows(plain, self)
        spread_grows_with_level = plain.findings[0].is_large
        if spread_grows_with_level and not best.cause.sets_rows_aside:
            return True
        is_nearly_as_good = plain.merit > best.merit - allowed_loss(best.evidence)
        if is_nearly_as_good or best.findings[0].may_be_a_walk:
            return True
        # It comes before a pair of faults in the errors, if it beats each one alone.
        is_of_errors = not (best.cause.is_in_mean or best.cause.is_in_fit)
        return is_of_errors and plain.evidence > self.contenders[0].evidence + POSITIVE
