"""Whether the channels, their sources and their stored samples are sound."""
