"""The temperatures of each section, and the gradients that govern its checks."""
