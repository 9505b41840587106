"""Builds the assessment from summaries and the bridge file, one package per subject."""
