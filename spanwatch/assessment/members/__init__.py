"""The static member checks."""
