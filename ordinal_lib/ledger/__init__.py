"""Printed numbers, their verdicts, and the checks that give them."""
