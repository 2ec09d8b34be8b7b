"""Plain counters, as every protocol layer keeps them."""


class Counters(dict[str, int]):
    """Counts under a fixed set of names, which become metric labels and so must be bounded.

    A layer keeps two: `counts` for what it did and `losses` for what it had to drop.
    """

    def __init__(self, *names: str) -> None:
        super().__init__(dict.fromkeys(names, 0))


def summed(*counters: dict[str, int]) -> dict[str, int]:
    """Unlike Counter's +, this keeps the zeros, so that a metric exists before its first event."""
    total: dict[str, int] = {}
    for each in counters:
        for name, count in each.items():
            total[name] = total.get(name, 0) + int(count)
    return total
