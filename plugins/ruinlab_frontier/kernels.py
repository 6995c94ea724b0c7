"""The loops behind the estimators.

`x` is n × d and sorted by its last covariate; `grid` is m × d and in dictionary order. The window
of a grid point holds the observations within `widths` of it in every covariate.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

_UNDERFLOW = 1e-250


@kernel
def moments(
    x: Floats, y: Floats, grid: Floats, widths: Floats, p: float, a: float
) -> tuple[Floats, float]:
    """The estimates from the orders p and (a + 1)p, and the count of the fullest window."""
    orders = np.empty(2)
    orders[0], orders[1] = p, (a + 1) * p
    values, sums = _power_sums(x, y, grid, widths, orders)
    for j in range(len(grid)):
        rise = (orders[1] + 1) * sums[3, j] / sums[4, j] - (p + 1) * sums[1, j] / sums[2, j]
        values[j] = math.inf if rise <= 0 else values[j] * (a * p / rise)
    return values, _largest(sums[0])


@kernel
def one_moment(
    x: Floats, y: Floats, grid: Floats, widths: Floats, p: float, log_divisor: float
) -> tuple[Floats, float]:
    """(The mean of y^p over the divisor)^(1/p), and the count of the fullest window."""
    orders = np.empty(1)
    orders[0] = p
    values, sums = _power_sums(x, y, grid, widths, orders)
    for j in range(len(grid)):
        values[j] *= np.exp((np.log(sums[1, j] / sums[0, j]) - log_divisor) / p)
    return values, _largest(sums[0])


@kernel
def maxima(x: Floats, y: Floats, grid: Floats, widths: Floats) -> tuple[Floats, float]:
    """The largest y in each window, and the count of the fullest window."""
    terms = np.empty((2, len(y)))
    for i in range(len(y)):
        terms[0, i], terms[1, i] = 1.0, y[i]
    combined = _combine_windows(x, terms, grid, widths, True)
    for j in range(len(grid)):
        combined[1, j] = combined[1, j] if combined[0, j] else math.nan
    return combined[1], _largest(combined[0])


@kernel
def _largest(values: Floats) -> float:
    largest = 0.0
    for value in values:
        largest = max(largest, value)
    return largest


@kernel
def _power_sums(
    x: Floats, y: Floats, grid: Floats, widths: Floats, orders: Floats
) -> tuple[Floats, Floats]:
    """A unit for each window, and rows of Σ z^0, then Σ z^q and Σ z^(q+1) for each order q.

    Here z = y/unit, and the orders rise. The unit is NaN for an empty window, and 0 for zeros.
    """
    terms, largest = _powers(y, orders)
    sums, units = _combine_windows(x, terms, grid, widths, False), np.empty(len(grid))
    for j in range(len(grid)):
        units[j] = largest if sums[0, j] else math.nan
        if sums[0, j] and not sums[-1, j] > _UNDERFLOW:
            terms, units[j] = _powers(_window(x, y, grid[j], widths), orders)
            for row in range(len(terms)):
                sums[row, j] = 0.0
                for term in terms[row]:
                    sums[row, j] += term
    return units, sums


@kernel
def _combine_windows(
    x: Floats, terms: Floats, grid: Floats, widths: Floats, maximum: bool
) -> Floats:
    """The sum of each row of terms ≥ 0 over each window, or the `maximum` of all but the first.

    Grid points that differ in the last covariate only form a line, along which the window slides.
    """
    combined, first = np.empty((len(terms), len(grid))), 0
    for end in range(1, len(grid) + 1):
        same_line = end < len(grid)
        for k in range(grid.shape[1] - 1):
            same_line = same_line and grid[end, k] == grid[first, k]
        if not same_line:
            rows = _rows_near(x, grid[first], grid[end - 1], widths)
            places, kept = np.empty(len(rows)), np.empty((len(terms), len(rows)))
            for i, row in enumerate(rows):
                places[i] = x[row, -1]
                for k in range(len(terms)):
                    kept[k, i] = terms[k, row]
            _slide(places, kept, grid, first, end, widths[-1], maximum, combined)
            first = end
    return combined


@kernel
def _slide(
    places: Floats,
    terms: Floats,
    grid: Floats,
    first: int,
    end: int,
    width: float,
    maximum: bool,
    combined: Floats,
) -> None:
    """Fills `combined` for one line in a time that does not grow with the width.

    The terms span hundreds of orders of magnitude, so those that leave cannot be subtracted.
    Instead a window is cut at a pivot: `terms` is overwritten with totals from each place up to
    the pivot, and `ahead` runs from there on. The pivot moves once the window has passed it.
    """
    ahead = np.zeros(len(terms))
    low = pivot = high = 0
    for j in range(first, end):
        centre, reached = grid[j, -1], high
        while high < len(places) and places[high] <= centre + width:
            high += 1
        while low < high and places[low] < centre - width:
            low += 1
        passed = low >= pivot
        for row in range(len(terms)):
            values, total = terms[row], 0.0 if passed else ahead[row]
            by_maximum = maximum and row > 0
            if passed:
                for i in range(high - 1, low - 1, -1):
                    values[i] = total = _join(total, values[i], by_maximum)
                ahead[row], combined[row, j] = 0.0, total
            else:
                for i in range(reached, high):
                    total = _join(total, values[i], by_maximum)
                ahead[row], combined[row, j] = total, _join(total, values[low], by_maximum)
        pivot = high if passed else pivot


@kernel
def _join(total: float, term: float, maximum: bool) -> float:
    return max(total, term) if maximum else total + term


@kernel
def _powers(y: Floats, orders: Floats) -> tuple[Floats, float]:
    largest, terms = _largest(y), np.empty((1 + 2 * len(orders), len(y)))
    for i in range(len(y)):
        share = y[i] / largest if largest else 1.0
        terms[0, i], logarithm = 1.0, np.log(share)
        for k in range(len(orders)):
            # What underflows here is lost in the rounding of any sum above _UNDERFLOW.
            power = math.exp(orders[k] * logarithm) if orders[k] * logarithm > -650 else 0.0
            terms[1 + 2 * k, i], terms[2 + 2 * k, i] = power, power * share
    return terms, largest


@kernel
def _window(x: Floats, y: Floats, point: Floats, widths: Floats) -> Floats:
    rows = _rows_near(x, point, point, widths)
    inside = np.empty(len(rows))
    for i, row in enumerate(rows):
        inside[i] = y[row]
    return inside


@kernel
def _rows_near(x: Floats, start: Floats, stop: Floats, widths: Floats) -> NDArray[np.uint64]:
    """The observations within `widths` of the stretch of a line from `start` to `stop`."""
    first = _first_from(x, start[-1] - widths[-1])
    count = _first_from(x, np.nextafter(stop[-1] + widths[-1], math.inf)) - first
    rows = np.empty(count, np.uint64)
    for i in range(count):
        rows[i] = first + i
    for k in range(len(start) - 1):
        low, high, kept = start[k] - widths[k], start[k] + widths[k], 0
        for row in rows[:count]:
            rows[kept] = row
            kept += (low <= x[row, k]) & (x[row, k] <= high)
        count = kept
    return rows[:count]


@kernel
def _first_from(x: Floats, start: float) -> int:
    low, high = 0, len(x)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if x[middle, -1] < start else (low, middle)
    return low


@kernel
def spreads(x: Floats) -> tuple[Floats, Floats, Floats, bool]:
    """Each covariate's two ends and standard deviation, and whether any is constant."""
    (n, covariates), constant = x.shape, False
    lows, highs, deviations = np.empty(covariates), np.empty(covariates), np.empty(covariates)
    for k in range(covariates):
        low = high = x[0, k]
        total = squares = 0.0
        for i in range(n):
            low, high, total = min(low, x[i, k]), max(high, x[i, k]), total + x[i, k]
        mean, inverse = total / n, 1 / (high - low)
        for i in range(n):
            squares += ((x[i, k] - mean) * inverse) ** 2
        lows[k], highs[k], deviations[k] = low, high, (high - low) * math.sqrt(squares / (n - 1))
        constant |= low == high
    return lows, highs, deviations, constant


@kernel
def local_lines(nodes: Floats, values: Floats, reach: float) -> Floats:
    """At each sorted node, the least-squares line with weights 1 − (distance/reach)²."""
    fitted, low = np.empty(len(nodes)), 0
    for j in range(len(nodes)):
        while nodes[j] - nodes[low] > reach:
            low += 1
        weight = first = second = level = slope = 0.0
        for i in range(low, len(nodes)):
            distance, rise = (nodes[i] - nodes[j]) / reach, values[i] - values[j]
            if distance >= 1:
                break
            share = max(1 - distance * distance, 0.0)
            weight, first = weight + share, first + share * distance
            second += share * distance * distance
            level, slope = level + share * rise, slope + share * distance * rise
        spread = weight * second - first * first
        fitted[j] = values[j] + ((second * level - first * slope) / spread if spread > 0 else 0.0)
    return fitted


@kernel
def dominated_maximum(grid: Floats, values: Floats) -> Floats:
    """The largest value, NaN apart, among the points that are no larger in any covariate."""
    raised = np.empty(len(values))
    for j in range(len(values)):
        best = values[j]
        for i in range(j - 1, -1, -1):
            if raised[i] > best or math.isnan(best):
                below = True
                for k in range(grid.shape[1]):
                    below &= grid[i, k] <= grid[j, k]
                best = raised[i] if below and not math.isnan(raised[i]) else best
        raised[j] = best
    return raised
