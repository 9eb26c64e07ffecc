"""Studies with observations, and their exact answers."""

import numpy as np
from scipy import optimize, stats

YEAR = 365 * 86400


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


# Depth normal (3, 0.74) mm and rate normal (0.2, 0.08) mm a year, measured once more at 5 years.
SECOND_INSPECTION = {"of": "depth", "time": "5 years", "value": "4.6 mm", "std": "0.5 mm"}
ANOMALY = {
    "model": {"expression": "limit - depth", "where": {"depth": "d0 + rate * t"}},
    "inputs": {
        "d0": normal("3 mm", "0.74 mm"),
        "rate": normal("0.2 mm/year", "0.08 mm/year"),
        "limit": "7.6 mm",
    },
    "time": {"at": ["9 years", "10 years", "15 years", "20 years"]},
    "observations": [SECOND_INSPECTION],
}


def linear_update(mean, std, rows, values, error):
    """The posterior mean and covariance of a linear model with normal laws."""
    rows, precision = np.atleast_2d(rows), np.diag(1 / np.square(std))
    covariance = np.linalg.inv(precision + rows.T @ rows / error**2)
    return covariance @ (precision @ mean + rows.T @ values / error**2), covariance


MEAN, COVARIANCE = linear_update([3, 0.2], [0.74, 0.08], [1, 5], [4.6], 0.5)


def depth_at(years, mean=MEAN, covariance=COVARIANCE):
    """The law of the depth, in mm."""
    rows = np.vander(np.atleast_1d(years), len(mean), increasing=True)
    return stats.norm(rows @ mean, np.sqrt(((rows @ covariance) * rows).sum(axis=1)))


def annual_at(years, **law):
    now, before = (depth_at(t, **law).sf(7.6) for t in (years, np.subtract(years, 1)))
    return (now - before) / (1 - before)


def inspection_due(target, **law):
    return optimize.brentq(lambda t: annual_at(t, **law)[0] - target, 2, 15)


def skewed(error):
    """A lognormal rate, and its exact probability of failure: normal in d0 at each rate."""
    rate = {"distribution": "lognormal", "median": "0.15 mm/year", "log_std": 0.6}
    study = ANOMALY | {
        "inputs": ANOMALY["inputs"] | {"rate": rate},
        "time": {"at": ["7 years", "8 years", "10 years", "20 years"]},
        "observations": [SECOND_INSPECTION | {"std": f"{error} mm"}],
    }
    z = np.linspace(-9, 9, 40001)
    rates, spread = 0.15 * np.exp(0.6 * z), np.hypot(0.74, error)
    weights = stats.norm.pdf(z) * stats.norm.pdf(4.6, 3 + 5 * rates, spread)
    d0 = 3 + (0.74 / spread) ** 2 * (1.6 - 5 * rates)
    exact = [
        weights @ stats.norm.sf(7.6, d0 + rates * t, 0.74 * error / spread) for t in (7, 8, 10, 20)
    ]
    return study, np.array(exact) / weights.sum()


def _plain(expression, observation, count=2):
    inputs = {name: normal(0, 1) for name in ["x", "y", *(f"z{k}" for k in range(count - 2))]}
    return {"model": {"expression": expression}, "inputs": inputs, "observations": [observation]}


def two_modes():
    """Only the lesser mode, near x = -2, can fail."""
    study = _plain("x + 5.5 - y", {"of": "(x + 0.3)^2", "value": 3, "std": 0.1})
    x = np.linspace(-5, 5, 200001)
    weights = stats.norm.pdf(x) * stats.norm.pdf(3, (x + 0.3) ** 2, 0.1)
    return study, np.array([weights @ stats.norm.sf(x + 5.5) / weights.sum()])


def truncated():
    study = _plain("5.5 - x - y", {"of": "x", "above": 1.0, "below": 1.8})
    x = np.linspace(1, 1.8, 20001)
    return study, np.array([np.average(stats.norm.sf(5.5 - x), weights=stats.norm.pdf(x))])


def survived():
    study = ANOMALY | {
        "time": {"at": ["20.1 years", "21 years", "30 years"]},
        "observations": [{"survived": True, "time": "20 years"}],
    }
    prior = depth_at([20, 20.1, 21, 30], [3, 0.2], np.diag([0.74, 0.08]) ** 2).sf(7.6)
    return study, (prior[1:] - prior[0]) / (1 - prior[0])


def hidden_mode():
    """The likelier mode has the larger scale, so nothing slopes towards it."""
    total = " - ".join(f"z{k}" for k in range(9))
    study = _plain(
        f"min(4.5 - x, 1000 * (13 - {total}))", {"of": "x + y", "value": 1, "std": 0.3}, 11
    )
    mean, covariance = linear_update([0, 0], [1, 1], [1, 1], [1], 0.3)
    exact = stats.norm.sf(4.5, mean[0], covariance[0, 0] ** 0.5) + stats.norm.sf(13 / 3)
    return study, np.array([exact])


def twenty_precise():
    """A study of three inputs, with the exact posterior in mm and years."""
    years = np.linspace(0.5, 10, 20)
    rows = np.vander(years, 3, increasing=True)
    depths = rows @ [3.4, 0.15, 0.006] + 0.005 * np.random.default_rng(1).standard_normal(20)
    mean, covariance = linear_update([3, 0.2, 0], [0.74, 0.08, 0.005], rows, depths, 0.005)
    study = {
        "model": {"expression": "limit - depth", "where": {"depth": "d0 + rate * t + bend * t^2"}},
        "inputs": ANOMALY["inputs"] | {"bend": normal("0 mm/year^2", "0.005 mm/year^2")},
        "time": {"at": ["16.5 years", "16.7 years"]},
        "observations": [
            {"of": "depth", "time": f"{t} years", "value": f"{depth} mm", "std": "0.005 mm"}
            for t, depth in zip(years, depths, strict=True)
        ],
    }
    return study, mean, covariance


def precise():
    study, mean, covariance = twenty_precise()
    return study, depth_at([16.5, 16.7], mean, covariance).sf(7.6)


CASES = {
    "normal": lambda: (ANOMALY, depth_at([9, 10, 15, 20]).sf(7.6)),
    "precise": precise,
    "skewed": lambda: skewed(0.5),
    "thin-and-curved": lambda: skewed(0.02),
    "two-modes": two_modes,
    "truncated": truncated,
    "survived": survived,
    "hidden-mode": hidden_mode,
}
