"""The crack watch: events, and what each sensor can detect."""
