"""What a trial asks of each run, where its runs start, and what their outcomes add up to."""
