"""The parts behind `checks` and `slabs` of the assessment."""
