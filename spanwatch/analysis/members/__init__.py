"""Static checks of webs, voided slabs and panels."""
