"""From a delivery to window summaries: the site, taking samples in, reducing them, and retention."""
