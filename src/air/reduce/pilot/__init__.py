"""One elimination at a random point: it finds the seeds, the masters and the equations that matter."""
