"""Settings of the static member checks."""
