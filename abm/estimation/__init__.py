"""From data to parameters: calibration, targets from surveys, and the papers' estimators."""
