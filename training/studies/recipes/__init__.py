"""One module for each published method, with its `DEPARTURES` and a `run(study)`."""
