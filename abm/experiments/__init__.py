"""Studies made of runs and solutions."""
