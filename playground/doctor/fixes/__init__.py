"""Mechanical fixes. Each function plans one for a rule, or gives None where it would have to guess."""
