"""Stress corrosion of prestressing wire: does a girder crack visibly before it fails? BASt B 186, chapter 3."""
