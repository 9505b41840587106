"""The parts that a girder's assessment is built from."""
