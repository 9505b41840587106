"""What people read: content, charts and their data, PDF, workbook, exports and the archive."""
