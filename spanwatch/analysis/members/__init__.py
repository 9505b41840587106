"""Static checks of webs, slabs and panels, and the stress in the bars of a deck slab."""
