"""Crack before failure of girders at risk of stress corrosion."""
