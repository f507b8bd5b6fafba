"""Check a solved run by integrating its force profile again, with nothing of the
solvers but the line's data.
"""

import numpy as np
import pytest

from paper_repro.line import Stretch, integral
from paper_repro.schema import GRAVITY, KMH, KWH


def assert_drivable(line, run, runtime_s):
    train, section, profile = line.train, run.section, run.profile()
    position = profile.position_m.to_numpy()
    force = 1000 * profile.force_kn.to_numpy()[:-1]
    stated, steps = profile.speed_kmh.to_numpy() * KMH, np.abs(np.diff(position))
    mass = train.mass_kg(section.passengers)
    inertia = mass * (1 + train.rotating_mass_factor)
    (r0, r1, r2) = train.resistance_terms(section.passengers)
    bends = tuple(
        Stretch(a, b, train.curve_resistance_m / radius / 1000)
        for a, b, radius in line.curves
    )
    track = (
        mass
        * GRAVITY
        * (
            np.diff(line.height_m(position))
            + np.abs(np.diff(integral(bends, position)))
        )
    )

    middle = np.sqrt((stated[1:] ** 2 + stated[:-1] ** 2) / 2)
    kinetic = np.r_[
        0, np.cumsum((force - r0 - r1 * middle - r2 * middle**2) * steps - track)
    ]
    assert (
        np.abs(kinetic - inertia * stated**2 / 2).max() < 0.005 * kinetic.max()
    )  # the balance of energy
    assert stated[0] == stated[-1] == 0
    assert position[[0, -1]].tolist() == pytest.approx([section.start_m, section.end_m])
    assert (force.clip(0) * steps).sum() / KWH == pytest.approx(
        run.wheel_traction_kwh, rel=2e-3, abs=1e-3
    )

    assert (2 * steps / (stated[1:] + stated[:-1])).sum() == pytest.approx(
        run.runtime_s, abs=0.01
    )
    assert runtime_s - line.runtime_tolerance_s <= run.runtime_s <= runtime_s

    limit = np.full(len(position), line.speed_limit_ms)
    for start, end, _ in line.speed_limits:
        limit[(position > start - 1e-6) & (position < end + 1e-6)] = np.inf
    for start, end, value in line.speed_limits:
        limit = np.where(
            (position > start - 1e-6) & (position < end + 1e-6),
            np.minimum(limit, value),
            limit,
        )
    assert (stated <= limit.clip(max=train.max_speed_ms) + 1e-4).all()
    most = train.forces_n(section.passengers, stated[:-1])
    assert (force <= run.k_traction * most[:, 0] + 1).all()
    assert (force >= -run.k_brake * most[:, 2] - 1).all()
    acceleration = (np.diff(stated**2) / (2 * steps))[steps > 1e-3]
    assert -train.max_deceleration_ms2 - 1e-3 <= acceleration.min()
    assert acceleration.max() <= train.max_acceleration_ms2 + 1e-3
