"""What a phase plane shows beside the trajectory."""
