"""The tables, the only SQL, and the archive of originals."""
