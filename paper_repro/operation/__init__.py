"""From trips to loads: each train's track, position and power in each second."""
