"""Areas of a raster, as lists of disjoint rectangles."""

Rectangle = tuple[int, int, int, int]  # top, left, bottom, right; the last two are exclusive


def subtract(rectangles: list[Rectangle], hole: Rectangle) -> list[Rectangle]:
    """What is left of disjoint rectangles, as disjoint rectangles."""
    left_over = []
    for rectangle in rectangles:
        top, left, bottom, right = rectangle
        if hole[0] >= bottom or hole[2] <= top or hole[1] >= right or hole[3] <= left:
            left_over.append(rectangle)
            continue
        upper, lower = max(top, hole[0]), min(bottom, hole[2])
        pieces = (
            (top, left, upper, right),
            (upper, left, lower, hole[1]),
            (upper, hole[3], lower, right),
            (lower, left, bottom, right),
        )
        left_over += [piece for piece in pieces if piece[0] < piece[2] and piece[1] < piece[3]]
    return left_over


def overlaps(rectangles: list[Rectangle], other: Rectangle) -> list[Rectangle]:
    top, left, bottom, right = other
    return [
        (max(a, top), max(b, left), min(c, bottom), min(d, right))
        for a, b, c, d in rectangles
        if a < bottom and c > top and b < right and d > left
    ]
