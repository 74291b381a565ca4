"""One row's way from raw samples to a `Reading`: timed, screened, calibrated and counted."""
