"""The HTTP side of the service. A module or package with `router` or `install` is picked up by itself."""
