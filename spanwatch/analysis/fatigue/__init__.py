"""S-N curves and damage sums, which joints and slabs share."""
