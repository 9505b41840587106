"""Where samples, summaries and state are kept."""
