"""Builds the assessment from summaries and the bridge file, one module per part."""
