"""Gathers what each chart shows from a bridge's history and its assessment."""
