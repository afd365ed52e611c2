"""The Suite page: its results, its run form and its table of cases."""
