"""Made signals and rigs, public recordings, and a score against the best moving average."""
