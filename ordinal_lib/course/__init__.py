"""Student copies of the chapters, and problem sets to issue and mark."""
