"""Stress in the bars of a deck slab, calculated and measured."""
