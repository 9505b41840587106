"""From samples to window summaries: screening, summarising and aligning channels."""
