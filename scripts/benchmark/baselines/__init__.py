"""What Toolstep is compared with. Nothing here imports it."""
