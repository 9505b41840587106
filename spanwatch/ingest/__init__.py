"""From files and streams to screened samples."""
