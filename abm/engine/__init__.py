"""What every economy shares: draws, agent tables, meetings and the period loop."""
