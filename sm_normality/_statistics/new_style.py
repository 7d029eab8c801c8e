"""SciPy's new distribution objects, such as ``stats.Normal()``, behind the old interface."""

from typing import Any

from scipy import stats

from .._typing import FloatArray

# The new classes that have a family of the old kind, whose parameters can be estimated.
_FAMILIES = {"Normal": stats.norm, "Uniform": stats.uniform, "Logistic": stats.logistic}


def is_new_style(dist: Any) -> bool:
    return hasattr(dist, "logccdf") and hasattr(dist, "sample")


def is_discrete(dist: Any) -> bool:
    """Of a distribution of either kind."""
    if isinstance(getattr(dist, "dist", dist), stats.rv_discrete):
        return True
    kind = dist if isinstance(dist, type) else type(dist)
    is_own = any(base.__name__ == "DiscreteDistribution" for base in kind.__mro__)
    return is_own or (
        not isinstance(dist, type) and any(map(is_discrete, getattr(dist, "components", ())))
    )


def as_classic(dist: Any) -> Any:
    """A new object as a frozen distribution, and a new class as a family; others as they are."""
    if not is_new_style(dist):
        return dist
    if isinstance(dist, type):
        if dist.__name__ not in _FAMILIES:
            raise TypeError(
                "This distribution needs its parameters: call it with them. To estimate them, pass "
                "a family such as scipy.stats.gamma."
            )
        return _FAMILIES[dist.__name__]
    if isinstance(dist, stats.Normal):
        return stats.norm(dist.mean(), dist.standard_deviation())
    return NewStyle(dist)()


class NewStyle(stats.rv_continuous):
    """One new object, as a family without shapes."""

    def __init__(self, source: Any, **ignored: Any) -> None:
        self.source = source
        low, high = source.support()
        super().__init__(a=float(low), b=float(high), name=" ".join(str(source).split()))

    def __reduce__(self) -> tuple[Any, ...]:
        return NewStyle, (self.source,)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"source": self.source}

    def _pdf(self, x: FloatArray) -> FloatArray:
        return self.source.pdf(x)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self.source.cdf(x)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return self.source.logcdf(x)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return self.source.logccdf(x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self.source.icdf(q)

    def _isf(self, q: FloatArray) -> FloatArray:
        return self.source.iccdf(q)

    def _rvs(self, size: Any = None, random_state: Any = None) -> FloatArray:
        return self.source.sample(size, rng=random_state)

    def _stats(self) -> tuple[float, ...]:
        source = self.source
        return source.mean(), source.variance(), source.skewness(), source.kurtosis() - 3
