"""A proved limit on the utility of any schedule, from one price on a second of a link.

Whatever the price λ ≥ 0, a sensor is worth at most λ times the time for which it holds a link, plus its best
surplus: what its data is worth over the price of connecting once and sending at its best rate. The links
have only so much time to sell.
"""

import numpy as np

from geoump.arrays import Floats
from geoump.model.radio import Radio
from geoump.model.utility import Curves
from geoump.solve.hover.relaxation import demand_s

_LEAST_PRICE = 1e-12
"""As a share of the highest that any sensor would pay."""
_BISECTIONS = 24


def airtime_bound(curves: Curves, best_rate: Floats, radio: Radio, open_s: float) -> float:
    """For links that are each open this long. Every sensor has a rate."""
    curves = curves._replace(need_s=np.minimum(curves.need_s, best_rate * max(open_s - radio.connect_s, 0)))
    whole, link_s = in_whole_seconds(curves), min(radio.links, len(best_rate)) * open_s

    def bound_at(price: float) -> tuple[float, float]:
        """The bound, and the time that the sensors ask for."""
        wanted_s = demand_s(whole, price / best_rate) + whole.earlier_s - curves.earlier_s
        sensors = np.flatnonzero(wanted_s > 0)
        data_s = np.minimum(wanted_s, curves.need_s)[sensors]
        held_s = data_s / best_rate[sensors] + radio.connect_s
        surplus = curves.utility_of(sensors, data_s) - price * held_s
        return float(surplus.clip(0).sum() + price * link_s), float(held_s[surplus > 0].sum())

    least, asked_s = bound_at(0.0)
    high = float((whole.first_gains * best_rate).max())
    low = high * _LEAST_PRICE
    for _ in range(_BISECTIONS if asked_s > link_s else 0):
        price = float(np.sqrt(low * high))
        bound, asked_s = bound_at(price)
        least, low, high = min(least, bound), *((price, high) if asked_s > link_s else (low, price))
    return least


def in_whole_seconds(curves: Curves) -> Curves:
    """Curves drawn out both ways to whole seconds. They bend only there, and are worth no less."""
    earlier_s = np.floor(curves.earlier_s)
    # A table ends at the sensor's last second, which a sum may pass by its rounding.
    end_s = np.ceil((curves.earlier_s + curves.need_s) * (1 - 1e-13))
    return curves._replace(need_s=end_s - earlier_s, earlier_s=earlier_s)
