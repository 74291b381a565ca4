"""Private. Says what to install when an optional library is missing."""

from importlib.util import find_spec

from dlsq_ros.estimation.core.errors import DlsqError

BAG_LIBRARIES = ("rosbags", "mcap", "zstandard")


def require(purpose: str, *libraries: str) -> None:
    if missing := [name for name in libraries if find_spec(name) is None]:
        raise DlsqError(
            f"{purpose} needs the 'analysis' extra of dlsq_ros: pip install {' '.join(missing)}"
        )
