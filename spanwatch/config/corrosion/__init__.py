"""Settings of girders at risk of stress corrosion, and of their stations."""
