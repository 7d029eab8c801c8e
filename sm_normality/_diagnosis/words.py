"""Numbers and clauses as a diagnosis writes them."""

# A larger share would be shown as 100%.
_NEARLY_ALL = 0.99


def figure(value: float, digits: int = 3) -> str:
    """To a few digits, and whole numbers in full."""
    return f"{value:,.0f}" if 10**digits <= round(abs(value)) < 1e12 else f"{value:.{digits}g}"


def figures_apart(first: float, second: float) -> tuple[str, str]:
    """Both, with the digits to tell them apart."""
    digits = next((d for d in range(3, 16) if figure(first, d) != figure(second, d)), 3)
    return figure(first, digits), figure(second, digits)


def as_clause(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def as_sentence(clause: str) -> str:
    return clause[0].upper() + clause[1:]


def share_of(share: float) -> str:
    """As a percentage that never rounds up to all."""
    return f"over {_NEARLY_ALL:.0%}" if share > _NEARLY_ALL else f"{share:.0%}"
