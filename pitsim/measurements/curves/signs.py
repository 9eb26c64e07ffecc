"""Tell anodic from cathodic current along a sweep that is sorted by potential."""

import numpy as np
from scipy.ndimage import median_filter, minimum_filter

from pitsim.arrays import Array


def sign_convention(current: Array) -> float:
    """-1 if the file counts anodic current as negative. It flows at the higher potentials."""
    weights = np.sign(current) * np.minimum(abs(current), np.median(abs(current)))
    sums = np.append(0, np.cumsum(weights))
    # A stray sign at the top of an all-anodic scan must not turn the whole of it cathodic.
    if np.sum(np.sign(current) != np.sign(sums[-1])) < 3:
        return float(np.sign(sums[-1]) * (-1 if is_cathodic(abs(current)) else 1))
    return 1.0 if sums[-1] - 2 * sums.min() >= 2 * sums.max() - sums[-1] else -1.0


def is_cathodic(size: Array) -> bool:
    """Whether a current's magnitude falls all the way as the potential rises."""
    thirds = [np.median(part) for part in np.array_split(size, 3)]
    return bool(thirds[0] > thirds[1] > thirds[2] and size.argmax() < len(size) / 10)


def find_cusp(potential: Array, size: Array) -> float | None:
    """Find the sharp dip that a magnitude has at zero current; a passive range's is wide."""
    smooth = median_filter(size, 3, mode="nearest")
    unit = max(0.008, float(np.median(np.diff(potential))))
    dips = np.flatnonzero(smooth == minimum_filter(smooth, 9))
    for dip in dips[np.argsort(smooth[dips])][:50]:
        distance = (potential - potential[dip]) / unit
        bands = [
            size[(side * distance > near) & (side * distance <= far)]
            for near, far in ((1.5, 3.5), (3.5, 8))
            for side in (-1, 1)
        ]
        if all(map(len, bands)):
            near, far = np.reshape([np.median(band) for band in bands], (2, 2))
            if (near > 1.5 * smooth[dip]).all() and (far > 1.3 * near).all():
                start = max(dip - 2, 0)
                low = start + int(size[start : dip + 3].argmin())
                low = int(np.clip(low, 1, len(size) - 2))
                lean = (size[low - 1] - size[low + 1]) / (size[low - 1] + size[low + 1])
                return float(potential[low] + lean * (potential[low + 1] - potential[low - 1]) / 2)
    return None


def zero_current(potential: Array, current: Array) -> float | None:
    """The potential that best parts cathodic from anodic points, whatever noise does near it."""
    split = int(np.append(0, np.cumsum(np.sign(current))).argmin())
    if split in (0, len(current)):
        return None
    pair = slice(split - 1, split + 1)
    return float(np.interp(0, current[pair], potential[pair]))
