"""The service's own work: it takes samples in, assesses the bridges, compacts their data and has reports written."""
