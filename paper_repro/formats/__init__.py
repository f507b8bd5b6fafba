"""Other people's formats: GTFS, TIDES, TTOBench and workbooks."""
