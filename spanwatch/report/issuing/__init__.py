"""Issuing reports, keeping them, and doing so on schedule."""
