"""Partial association from surrogate residuals."""
