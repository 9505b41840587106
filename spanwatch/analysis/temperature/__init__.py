"""Temperature gradients: from thermometers, from the code, and from a site's own record."""
