"""What is wrong: one module for each group of finding codes."""
