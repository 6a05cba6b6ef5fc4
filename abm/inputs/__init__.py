"""What users ask for: scenarios, their files and the options of a run."""
