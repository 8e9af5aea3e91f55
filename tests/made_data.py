"""Makes the data of the bundled measles and influenza examples, with scipy and pandas alone.

`python tests/made_data.py` writes them again. `test_examples.py` asks that the fits find these values.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

FOLDER = Path(__file__).resolve().parents[1] / "specs" / "textbook"
MEASLES = {"R0": 17.2, "swing": 0.1, "rho": 0.55, "k": 40}
INFLUENZA = {"R0": 1.35, "I0": 300, "rho": 0.03, "others": 1500, "k": 60}


def onsets(contact, start, days, latent, infectious, mu=0.0):
    """Those of an SEIR model between each two of these days."""
    people = sum(start)

    def rhs(t, y):
        S, E, I = y[:3]
        infection = contact(t) * S * I / people
        return [
            mu * (people - S) - infection,
            infection - E / latent - mu * E,
            E / latent - I / infectious - mu * I,
            E / latent,
        ]

    return np.diff(solve_ivp(rhs, (0, days[-1]), [*start[:3], 0], "LSODA", days, rtol=1e-10, atol=1e-8).y[3])


def reported(mean, k, random):
    return random.negative_binomial(k, k / (k + mean))


def measles(random):
    months, mu = pd.date_range("1950-01-01", "1958-01-01", freq="MS"), 1 / (50 * 365.25)
    beta = MEASLES["R0"] * (1 / 8 + mu) * (1 / 5 + mu) * 8

    def contact(t):
        return beta * (1 + MEASLES["swing"] * np.sin(2 * np.pi * t / 365.25))

    cases = onsets(contact, [180_000, 1000, 600, 2_818_400], (months - months[0]).days, 8, 5, mu)
    reports = reported(MEASLES["rho"] * cases, MEASLES["k"], random)
    return pd.DataFrame({"month": months[:-1].strftime("%Y-%m"), "reports": reports})


def influenza(random):
    seed, others = INFLUENZA["I0"], INFLUENZA["others"]
    flu = INFLUENZA["rho"] * onsets(lambda t: INFLUENZA["R0"] / 3, [5e6 - seed, 0, seed], np.arange(0, 225, 7), 1.5, 3)
    tested = random.integers(80, 400, len(flu))
    weeks = [(2024, week) for week in range(40, 53)] + [(2025, week) for week in range(1, 20)]
    table = pd.DataFrame(weeks, columns=["YEAR", "WEEK"])
    table["VISITS"] = reported(flu + others, INFLUENZA["k"], random).astype(object)
    table["TESTED"], table["POSITIVE"] = tested, random.binomial(tested, flu / (flu + others))
    table.loc[12, "VISITS"] = "X"  # the clinics are closed
    return table


if __name__ == "__main__":
    measles(np.random.default_rng(1)).to_csv(FOLDER / "measles_monthly.csv", index=False)
    influenza(np.random.default_rng(2)).to_csv(FOLDER / "influenza_weekly.csv", index=False)
