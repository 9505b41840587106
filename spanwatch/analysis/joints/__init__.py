"""Fatigue of tendons at coupling joints, after BASt report B 186, chapter 4. Moments are sagging positive."""
